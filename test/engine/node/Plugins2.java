import java.util.List;
import org.opensearch.analysis.common.CommonAnalysisPlugin;
import org.opensearch.index.mapper.MapperExtrasPlugin;
import org.opensearch.join.ParentJoinPlugin;
import org.opensearch.plugins.Plugin;
import org.opensearch.transport.Netty4Plugin;

/** OpenSearch 2 and Elasticsearch 7 take plugins as classes. */
class Plugins {
  static List<Class<? extends Plugin>> all() {
    return List.of(Netty4Plugin.class, CommonAnalysisPlugin.class, ParentJoinPlugin.class, MapperExtrasPlugin.class);
  }
}
