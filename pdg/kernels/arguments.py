"""Every array that a kernel takes, with its axes. `KernelSpec.lengths` and `ghosts.patch_kernel` give their lengths.

A *place* is an index into a trace array: see `pdg.schemes.traces`. A cell's *points* are those of all its faces.
"""

from functools import cache

import numpy as np

from pdg.jit import Argument

_BULK = None  # the arrays that have the run's precision. All others are doubles in any run.
_NODAL = "batch node variable lane"
_ON_FACES = "batch point traced lane"  # the variables, and then the levels of any product
_PLACES = "batch point lane"

# The solution. NEW_STATE and NEW_TRACES may be the same arrays as the old ones: see `pdg.kernels.overwriting`.
STATE = Argument("state", _NODAL, _BULK)
NEW_STATE = Argument("new state", _NODAL, _BULK)
SLOPE = Argument("slope", _NODAL, _BULK)  #: dq/dt
TRACES = Argument("traces", _ON_FACES, _BULK)
NEW_TRACES = Argument("new traces", _ON_FACES, _BULK)
TRACE_ARRAY = Argument("trace array", "place", _BULK)  #: the traces of all blocks, and the ghosts
OUTSIDE_PLACES = Argument("outside places", _PLACES, np.uint32)  #: of the trace beyond each face point


@cache
def register(number: int, of: Argument) -> Argument:
    """One of a Runge-Kutta method's registers."""
    return Argument(f"register {number} of the {of.name}", of.axes, of.dtype)


# Point sources.
STRENGTHS = Argument("strengths", "source variable lane")  #: at the stage's time
LOADS = Argument("loads", "load node lane")  #: what a strength of 1 adds to J dq/dt
LOAD_SOURCES = Argument("load sources", "load", np.uint32)  #: each load's row in STRENGTHS
LOAD_RANGES = Argument("load ranges", "batch 2", np.uint32)  #: a batch's first load, and the one after its last

# The cells of an absorbing layer: see `pdg.kernels.layer`.
MEMORIES = Argument("memories", "batch node memory lane", _BULK)  #: the variables for one axis, then for the next
LAYER_DAMPING = Argument("layer damping", "batch node layer_axis lane", _BULK)
LAYER_SPONGE = Argument("layer sponge", "batch node lane", _BULK)  #: the rate at which all decays
LAYER_FIELDS = Argument("layer fields", "batch point layer_field lane")  #: of `KernelFormulas.in_layer`
LAYER_FACES = Argument("layer faces", "batch face lane")  #: the share of Rusanov's dissipation
LAYER_SHIFT = Argument("layer shift", "1")


# What the first pass of a diffusive stage leaves for the second: see `pdg.kernels.diffusion`.
SLOTS = Argument("slots", "batch", np.uint32)  #: see `pdg.schemes.interleaving`
SECOND_PASS_ORDER = Argument("second pass order", "batch", np.uint32)
UNFINISHED = Argument("unfinished divergence", "slot node variable lane", _BULK)  #: without diffusion through the faces
DAMPING_RATES = Argument("damping rates", "batch way lane", _BULK)  #: of shock capturing
FLUX_TRACES = Argument("flux traces", "slot point conducted lane", _BULK)  #: the outward diffusive flux, per unit area
FLUX_TRACE_ARRAY = Argument("flux trace array", "place", _BULK)
OUTSIDE_FLUX_PLACES = Argument("outside flux places", _PLACES, np.uint32)
INTERFACE_SHARES = Argument("interface shares", "row point conducted lane")  #: of the flux beyond, in their mean

# The gradient variables on the boundaries, which the batches that touch one read.
BOUNDARY_VALUES = Argument("boundary values", "place", _BULK)
BOUNDARY_ROWS = Argument("boundary rows", "batch", np.uint32)  #: 1 + the batch's row in the next two, or 0
BOUNDARY_FACES = Argument("boundary faces", "row face lane")  #: 1 on a boundary, and otherwise 0
BOUNDARY_PLACES = Argument("boundary places", "row point lane", np.uint32)

# The step and the stage. A stage stands at the time t + c dt.
STEP_START = Argument("t", "1")
STEP_SIZE = Argument("dt", "1")
STAGE_FRACTION = Argument("c", "1")
STAGE_WEIGHTS = Argument("stage weights", "target term")  #: as in `pdg.integrators`
IS_LAST_STAGE = Argument("is last stage", "1")

# The cells' geometry and coefficients.
METRIC = Argument("metric", "batch metric_row metric_entry lane", _BULK)
FACE_GEOMETRY = Argument("face geometry", "batch face_row face_entry lane", _BULK)
OWN_WEAK = Argument("own weak", "batch node dim node lane", _BULK)  #: see `pdg.schemes.own_matrices`
OWN_LIFT = Argument("own lift", "batch node point lane", _BULK)
OWN_MASSES = Argument("own masses", "batch node lane", _BULK)
STAGE_FIELDS = Argument("stage fields", "batch field_node stage_field lane")  #: these two make up the nodes' fields
SURVEY_FIELDS = Argument("survey fields", "batch field_node survey_field lane")
FACE_FIELDS = Argument("face fields", "batch point face_field lane")
CAPTURING_FIELDS = Argument("capturing fields", "batch point node_field lane")  #: the nodes' fields, on the faces
OPEN_FACES = Argument("open faces", "batch face lane")  #: 0 where no wave passes, and otherwise 1
PENALTIES = Argument("penalties", "batch face lane")  #: (degree + 1)/width, as the mean of both sides; 0 on a boundary
PER_LENGTHS = Argument("per lengths", "batch face 2 lane")  #: the same for this side, and for the other
INTERFACES = Argument("interfaces", "row point interface_input lane")  #: `TwoSided.inputs`
BOTH_SIDES = Argument("both sides", "batch side_row side_input lane")  #: `TwoSided.on_all_faces`
INTERFACE_ROWS = Argument("interface rows", "batch", np.uint32)  #: 1 + the batch's row there, or 0 if it has none

# Mortars: see `pdg.kernels.mortars`. A `split` is a batch of split faces.
SPLIT_ROWS = Argument("split rows", "batch", np.uint32)  #: 1 + the batch's row in the next, or 0
SPLIT_FACES = Argument("split faces", "row face lane")  #: 1 for a face that is split, and otherwise 0
OWNER_PLACES = Argument("owner places", "split owner_point lane", np.uint32)  #: of the traces on such a face
OWNER_FLUX_PLACES = Argument("owner flux places", "split owner_point lane", np.uint32)
SPLIT_GHOSTS = Argument("split ghosts", "split owner_point split_value lane", _BULK)
SPLIT_FLUX_GHOSTS = Argument("split flux ghosts", "split owner_point conducted lane", _BULK)

# Shock capturing.
RANGES = Argument("ranges", "variable")  #: over the whole mesh
BOUNDS = Argument("bounds", "2")  #: within which a scalar is kept
PLAIN_FACES = Argument("plain faces", "batch face lane")  #: 0 on a boundary or an interface, and otherwise 1
CAPTURED = Argument("captured", "batch lane")  #: the share of each cell's highest mode that the last stage has removed

# The points of a patch, whose batches hold a point in each lane.
GHOSTS = Argument("ghosts", "batch formula lane", _BULK)
INSIDE_PLACES = Argument("inside places", "batch lane", np.uint32)  #: in TRACE_ARRAY
INSIDE_FLUX_PLACES = Argument("inside flux places", "batch lane", np.uint32)  #: in FLUX_TRACE_ARRAY
NORMALS = Argument("normals", "batch dim lane")
PATCH_LENGTHS = Argument("patch lengths", "batch 2 lane")  #: PENALTY and SPACING
PATCH_FIELDS = Argument("patch fields", "batch patch_field lane")
WHOLE_STATE = Argument("whole state", "place", _BULK)  #: of all blocks
BEHIND_PLACES = Argument("behind places", "batch behind lane", np.uint32)  #: of the nodes behind a point, in that
BEHIND_SHARES = Argument("behind shares", "batch behind lane")  #: their weights in the mean
BEHIND_BEDS = Argument("behind beds", "batch behind lane")  #: the bed of shallow water at those nodes
PATCH_BEDS = Argument("patch beds", "batch lane")  #: and at the points themselves
REACHES = Argument("reaches", "batch 4 lane")  #: REACH
TO_CENTRES = Argument("to centres", "batch dim lane")  #: from a point to the mean position of those nodes
PATCH_TABLE = Argument("patch table", "batch table_entry lane")  #: of the equation's `face_table`
INSIDE_SLOPE_PLACES = Argument("inside slope places", "batch lane", np.uint32)  #: in SLOPE_TRACE_ARRAY

# Measures.
MEASURE_FIELDS = Argument("measure fields", "batch node measure_field lane")
POINT_VALUES = Argument("point values", "batch formula lane")  #: on a patch
CELL_SUMS = Argument("cell sums", "batch formula lane")
MEANS = Argument("means", "batch node formula lane")  #: in time
LAST_VALUES = Argument("last values", "batch node formula lane")  #: of the same formulas, a step ago
MEAN_WEIGHTS = Argument("mean weights", "formula 2")  #: of those values, and of the present ones, in the new means
SLOPE_ROWS = Argument("slope rows", "batch", np.uint32)  #: 1 + the batch's row in the next
SLOPE_TRACES = Argument("slope traces", "row point slope lane")  #: the state's gradient, on the faces
SLOPE_TRACE_ARRAY = Argument("slope trace array", "place")
CELL_ERRORS = Argument("cell errors", "batch 4 formula lane")  #: the error, least value, greatest, and spread
COMPARED_FACES = Argument("compared faces", "batch face lane")  #: 1 where a jump is an error, and otherwise 0
CELL_RATES = Argument("cell rates", "batch lane")  #: 1 over the stable step

# The estimate of the stable step: see `pdg.time_step.choice`.
STEP_WEIGHTS = Argument("step weights", "kind 6")  #: `Weights`, for each kind of factor
CROWDING = Argument("crowding", "batch width lane")
BOUNDARY_WEIGHTS = Argument("boundary weights", "batch 4 lane")  #: `BoundaryWeights`

# What a survey collects: the largest of each of these so far, lane by lane.
COURANT_RATE = Argument("Courant rate", "1 lane")
STABLE_RATE = Argument("stable rate", "1 lane")
TRANSFER_RATE = Argument("transfer rate", "1 lane")
SIZES = Argument("sizes", "variable lane")  #: |q|, or infinity where the state is NaN or a positive quantity is not
DATA_SIZES = Argument("data sizes", "variable lane")  #: |q| of boundary data
DATA_HIGH = Argument("data high", "1 lane")  #: the first variable beyond the boundaries
DATA_LOW = Argument("data low", "1 lane")  #: its negative
HIGHS = Argument("highs", "variable lane")  #: for shock capturing: q, in the cells and beyond the boundaries
LOWS = Argument("lows", "variable lane")  #: −q
