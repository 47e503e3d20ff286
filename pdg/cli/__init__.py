"""The command line. Each command imports only what it needs, so that help and mistakes come back at once."""

import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress

from pdg.cli.arguments import parse_arguments
from pdg.errors import PdgError
from pdg.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command on all ranks, and return its exit code. Only rank 0 speaks."""
    for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")  # before NumPy starts a thread for each core on each rank
    from pdg.parallel.launch import launcher_rank, start_mpi

    speaks = launcher_rank() == 0
    try:
        world = start_mpi()
        speaks = world.rank == 0
        with (
            open(os.devnull, "w") as nowhere,
            redirect_stdout(sys.stdout if speaks else nowhere),
            redirect_stderr(sys.stderr if speaks else nowhere),
        ):
            arguments = parse_arguments(sys.argv[1:] if argv is None else argv)

        from pdg.cli import commands
        from pdg.parallel.failure import guarded

        with guarded(world) as comm:
            code = getattr(commands, arguments.command)(arguments, comm)
            sys.stdout.flush()
            return code
    except PdgError as error:
        if speaks:
            print(printable(f"pdg: error: {error}"), file=sys.stderr, flush=True)
        return error.exit_code
    except KeyboardInterrupt:
        if speaks:
            print("pdg: interrupted. To continue from the newest snapshot, add --restart.", file=sys.stderr)
        return 130
    except MemoryError:
        if speaks:
            print("pdg: error: out of memory. `pdg check` estimates what a case needs.", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `pdg example | head`
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception:
        if speaks:  # a fault in pdg or in a user's equation class: one traceback is enough
            raise
        return 1
