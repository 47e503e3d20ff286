"""The DG operator on one batch of cells, written in `pdg.jit`. Arrays are shown without their last axis, the lane."""
