"""Telling glibc what to do with freed memory. Other systems are left as they are."""

import ctypes
import platform

_IS_GLIBC = platform.libc_ver()[0] == "glibc"


def keep_freed_memory() -> None:
    """Dask tells glibc to hand freed memory back at once, and every replicate then pays page
    faults for its arrays: up to half as much time again."""
    trim_threshold, mmap_threshold = -1, -3
    if _IS_GLIBC:
        ctypes.CDLL(None).mallopt(trim_threshold, 128 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 * 2**20)


def share_one_heap() -> None:
    """Each new thread would keep up to 64 MB that it has freed: half a gigabyte in a driver with
    wide results. This cannot be undone, so it is only for a process of sievelab's own."""
    arena_max = -8
    if _IS_GLIBC:
        ctypes.CDLL(None).mallopt(arena_max, 1)


def release_freed_memory() -> None:
    """Hand back what a finished stage has freed, which other threads could not reuse."""
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
