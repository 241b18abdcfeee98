# Reads and writes the messages that wire.py describes.
meaningful <- c("names", "dim", "dimnames", "class", "levels", "row.names", "tzone", "units")
opaque <- raw()

as_bytes <- function(value) serialize(value, NULL, xdr = FALSE, version = 2L)

receive <- function(from) {
  size <- readBin(from, "double")
  if (!length(size)) quit("no")
  unserialize(readBin(from, "raw", size))
}

send <- function(message, to) {
  bytes <- as_bytes(message)
  writeBin(as.double(length(bytes)), to)
  writeBin(bytes, to)
  flush(to)
}

# The ordinary vector or matrix that a sparse or otherwise packed one stands for.
unpacked <- function(value) {
  if (isS4(value) && methods::is(value, "sparseVector")) return(methods::as(value, "vector"))
  if (isS4(value) && methods::is(value, "Matrix")) return(methods::as(value, "matrix"))
  if (inherits(value, "POSIXlt")) return(as.POSIXct(value))
  if (is.pairlist(value)) return(as.list(value))
  value
}

# An S4 object's slots or an environment's variables, as a list. A package has a name.
contents <- function(value) {
  if (is.environment(value) && !nzchar(environmentName(value))) {
    return(as.list.environment(value)[sort.int(ls(value, sorted = FALSE), method = "radix")])
  }
  if (typeof(value) != "S4") return(opaque)
  slots <- attributes(value)
  slots[names(slots) != "class"]
}

# A value as far as Python can read it. So many levels of objects are `opened` as lists.
plain <- function(value, opened = 0L) {
  kept <- attributes(value)
  if (is.null(value) || is.atomic(value) && (is.null(kept) || identical(names(kept), "names"))) {
    return(value)
  }
  value <- unpacked(value)
  if (!is.atomic(value) && typeof(value) != "list") {
    inner <- if (opened) contents(value) else opaque
    if (!is.list(inner)) return(opaque)
    return(structure(plain_members(inner, opened - 1L), class = "sievelabOpened"))
  }
  kept <- attributes(value)
  kept <- kept[match(names(kept), meaningful, 0L) > 0L]
  attributes(value) <- NULL
  if (is.list(value)) value <- plain_members(value, opened)
  attributes(value) <- plain_members(kept, 0L)
  value
}

plain_members <- function(members, opened) {
  for (i in seq_along(members)) {
    is_bare <- is.atomic(members[[i]]) && is.null(attributes(members[[i]]))
    if (!is_bare) members[i] <- list(plain(members[[i]], opened))
  }
  members
}
