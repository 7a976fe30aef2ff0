import java.nio.file.Path;
import java.util.Map;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.node.InternalSettingsPreparer;
import org.opensearch.node.Node;

/** A real single node on loopback. Arguments: its folder and its HTTP port. It ends when its standard input closes. */
public class TestNode extends Node {
  TestNode(Settings settings, Path home) {
    super(
        InternalSettingsPreparer.prepareEnvironment(settings, Map.of(), home, () -> "test"),
        Plugins.all(),
        true);
  }

  public static void main(String[] args) throws Exception {
    Settings settings = Settings.builder()
        .put("path.home", args[0])
        .put("path.repo", args[0] + "/snapshots")
        .put("http.port", args[1])
        .put("network.host", "127.0.0.1")
        .put("transport.port", "0")
        .put("discovery.type", "single-node")
        .put("cluster.routing.allocation.disk.threshold_enabled", false)
        .put("indices.breaker.total.use_real_memory", false)
        .put("logger.level", "WARN")
        .build();
    LogConfigurator.configureWithoutConfig(settings);
    new TestNode(settings, Path.of(args[0])).start();
    System.in.read();
    Runtime.getRuntime().halt(0);
  }
}
