<?xml version="1.0" encoding="UTF-8"?>
<!-- The jars of the search nodes that the tests start, one profile an engine. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>catalog-ingest</groupId>
  <artifactId>test-node</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <profiles>
    <profile>
      <id>opensearch2</id>
      <properties>
        <engine>opensearch</engine>
        <engine.version>2.19.6</engine.version>
        <analysis.group>org.opensearch.plugin</analysis.group>
      </properties>
    </profile>
    <profile>
      <id>opensearch3</id>
      <properties>
        <engine>opensearch</engine>
        <engine.version>3.9.0</engine.version>
        <analysis.group>org.opensearch.plugin</analysis.group>
      </properties>
    </profile>
    <profile>
      <!-- Elastic does not publish analysis-common to Maven. CodeLibs did, up to this version. -->
      <id>elasticsearch7</id>
      <properties>
        <engine>elasticsearch</engine>
        <engine.version>7.10.2</engine.version>
        <analysis.group>org.codelibs.elasticsearch.module</analysis.group>
      </properties>
    </profile>
  </profiles>
  <dependencies>
    <dependency><groupId>org.${engine}</groupId><artifactId>${engine}</artifactId><version>${engine.version}</version></dependency>
    <dependency><groupId>org.${engine}.plugin</groupId><artifactId>transport-netty4-client</artifactId><version>${engine.version}</version></dependency>
    <dependency><groupId>org.${engine}.plugin</groupId><artifactId>parent-join-client</artifactId><version>${engine.version}</version></dependency>
    <dependency><groupId>org.${engine}.plugin</groupId><artifactId>mapper-extras-client</artifactId><version>${engine.version}</version></dependency>
    <dependency>
      <groupId>${analysis.group}</groupId><artifactId>analysis-common</artifactId><version>${engine.version}</version>
      <exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>
    </dependency>
    <!-- The engines need these, but declare them optional. -->
    <dependency><groupId>org.apache.logging.log4j</groupId><artifactId>log4j-api</artifactId><version>2.25.4</version></dependency>
    <dependency><groupId>org.apache.logging.log4j</groupId><artifactId>log4j-core</artifactId><version>2.25.4</version></dependency>
    <dependency><groupId>org.locationtech.spatial4j</groupId><artifactId>spatial4j</artifactId><version>0.7</version></dependency>
    <dependency><groupId>org.locationtech.jts</groupId><artifactId>jts-core</artifactId><version>1.15.0</version></dependency>
  </dependencies>
</project>
