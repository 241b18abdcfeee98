"""The kinds of cluster, one a module; conf/cluster holds their settings."""
