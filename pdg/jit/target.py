"""The processor that kernels are compiled for, and how hard LLVM optimises them."""

import os

import llvmlite.binding as llvm

from pdg.errors import InputError

CPU = llvm.get_host_cpu_name()
try:
    FEATURES = llvm.get_host_cpu_features().flatten()
except RuntimeError:  # some systems cannot list them, and the name implies them
    FEATURES = ""
#: Whether an instruction can take one number from memory for all its lanes.
BROADCASTS = "+avx512f" in FEATURES
IS_X86 = llvm.get_process_triple().startswith("x86_64")


def _lanes() -> int:
    chosen = os.environ.get("PDG_LANES")
    if chosen is None:
        if "+avx512f" in FEATURES:
            return 8
        return 4 if "+avx" in FEATURES else 2
    if chosen not in ("1", "2", "4", "8", "16"):
        raise InputError(f"PDG_LANES is '{chosen}', but must be 1, 2, 4, 8 or 16. Unset it to follow the processor.")
    return int(chosen)


#: How many doubles a vector register holds. Code that serves both precisions asks `Precision.lanes`.
LANES = _lanes()


def optimisation_level() -> int:
    """LLVM's level for the next kernel. Level 0 compiles five times as fast as 2, runs slower, and changes no bit."""
    chosen = os.environ.get("PDG_OPT_LEVEL", "2")
    if chosen not in ("0", "2"):
        raise InputError(f"PDG_OPT_LEVEL is '{chosen}', but must be 0 or 2. Unset it for the fastest kernels.")
    return int(chosen)
