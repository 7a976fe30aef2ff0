import java.util.List;
import java.util.stream.Stream;
import org.opensearch.Version;
import org.opensearch.plugins.PluginInfo;

/** OpenSearch 3 takes plugins as descriptions. */
class Plugins {
  static List<PluginInfo> all() {
    return Stream.of(
            "org.opensearch.transport.Netty4ModulePlugin",
            "org.opensearch.analysis.common.CommonAnalysisModulePlugin",
            "org.opensearch.join.ParentJoinModulePlugin",
            "org.opensearch.index.mapper.MapperExtrasModulePlugin")
        .map(name -> new PluginInfo(name, name, "0", Version.CURRENT, "21", name, List.of(), false))
        .toList();
  }
}
