# Seeds a fit, and the processes that it starts with the package parallel.
child_seed <- 0
seeded_state <- NULL

# `seed` is one number, which the generator's 624 words may follow.
seed_with <- function(seed) {
  home <- globalenv()
  has_default_kinds <- !is.null(seeded_state) && identical(home$.Random.seed[1], seeded_state[1])
  if (has_default_kinds) set.seed(seed[1]) # which is several times as fast
  else set.seed(seed[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(seed) > 1) home$.Random.seed <- c(home$.Random.seed[1:2], seed[-1])
  seeded_state <<- home$.Random.seed
  child_seed <<- as.double(seed[1])
  if (isNamespaceLoaded("parallel")) {
    streams <- .getNamespace("parallel")$RNGenv # where mcparallel keeps its last L'Ecuyer stream
    if (length(streams)) rm(list = names(streams), envir = streams)
  }
}

# The children's seeds have a generator of their own, so that the fit's draws stay as they are.
next_child_seed <- function() child_seed <<- (child_seed * 48271 + 1234567891) %% 2147483647

# With any generator but L'Ecuyer's, R seeds a forked child from the clock.
seeding_fork <- function(original) {
  function() {
    if (RNGkind()[1] == "L'Ecuyer-CMRG") return(original())
    set.seed(child_seed)
    child_seed <<- sample.int(2147483647L, 1) # for its own children
  }
}

counting_forks <- function(original) {
  function(...) {
    next_child_seed()
    original(...)
  }
}

seed_nodes <- function(cluster) {
  parallel::clusterApply(cluster, replicate(length(cluster), next_child_seed()), set.seed)
}

seeding_nodes <- function(original) {
  function(...) {
    cluster <- original(...)
    seed_nodes(cluster)
    cluster
  }
}

# The clusters made while the file loaded, which serve every fit.
lasting_clusters <- list()

noting_cluster <- function(original) {
  function(...) {
    cluster <- original(...)
    if (is.null(baseline)) lasting_clusters <<- c(lasting_clusters, list(cluster))
    cluster
  }
}

# A stopped node's connection is gone, or its number has passed to another.
is_running <- function(node) {
  number <- as.integer(node$con)
  number %in% getAllConnections() &&
    identical(attr(getConnection(number), "conn_id"), attr(node$con, "conn_id"))
}

seed_lasting_clusters <- function() {
  for (cluster in lasting_clusters) if (all(vapply(cluster, is_running, NA))) seed_nodes(cluster)
}

# R draws a cluster's port from the generator, so processes that are seeded alike would want one.
choose_own_port <- function(home) {
  if (!Sys.getenv("R_PARALLEL_PORT") %in% c("", "random")) return()
  home$setDefaultClusterOptions(port = 11000L + Sys.getpid() %% 1000L)
}

prepare_parallel <- function(...) {
  home <- asNamespace("parallel")
  choose_own_port(home)
  patch("mc.advance.stream", home, counting_forks)
  patch("mc.set.stream", home, seeding_fork)
  patch("makePSOCKcluster", home, seeding_nodes)
  patch("makePSOCKcluster", home, noting_cluster)
  patch("makeForkCluster", home, noting_cluster)
}

if (isNamespaceLoaded("parallel")) prepare_parallel()
setHook(packageEvent("parallel", "onLoad"), prepare_parallel)
