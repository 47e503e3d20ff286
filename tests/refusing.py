"""Runs pdg's command line on a system that refuses some calls, as clusters' file systems do.

python refusing.py flock=524,fallocate=95 ARGUMENTS...
"""

import ctypes
import platform
import struct
import sys

NUMBERS = {"x86_64": {"flock": 73, "fallocate": 285}, "aarch64": {"flock": 32, "fallocate": 47}}
POSSIBLE = sys.platform == "linux" and platform.machine() in NUMBERS


def refuse(errors):
    """Make the kernel answer this process's calls with error numbers, through a seccomp filter."""
    load_call, jump_if_equal, answer = 0x20, 0x15, 0x06
    program = [(load_call, 0, 0, 0)]
    for name, number in errors.items():
        program += [(jump_if_equal, 0, 1, NUMBERS[platform.machine()][name]), (answer, 0, 0, 0x50000 + number)]
    program.append((answer, 0, 0, 0x7FFF0000))  # all else is allowed
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    header = ctypes.create_string_buffer(struct.pack("HP", len(program), ctypes.addressof(code)))
    no_new_privileges, set_filter = (38, 1, 0, 0, 0), (22, 2, ctypes.addressof(header), 0, 0)
    for arguments in (no_new_privileges, set_filter):
        assert ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, arguments)) == 0


if __name__ == "__main__":
    from pdg.cli import main

    refuse({name: int(number) for name, number in (pair.split("=") for pair in sys.argv[1].split(","))})
    sys.exit(main(sys.argv[2:]))
