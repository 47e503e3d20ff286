"""The fluxes on an *interface*: a face on whose two sides the equation has different coefficients.

There the state rightly jumps, while the flux through the face does not. So these fluxes damp the jump of the flux, and
leave alone any pair of states whose fluxes agree. docs/methods.md derives them.
"""

from pdg.equations.physics import Physics, is_affine_in
from pdg.equations.waves import Contact, Waves
from pdg.formulas.algebra import Factored, Matrix, shifted_product, times
from pdg.formulas.calculus import derivative, jacobian
from pdg.formulas.graph import (
    ONE,
    POSITION,
    ZERO,
    Expr,
    Vector,
    as_expr,
    depends,
    parts_in,
    substitute,
    symbol,
    symbols,
)
from pdg.maths import maximum, minimum, where

#: Whether the coefficients of the waves, and those of the diffusion, jump at a point.
WAVES_JUMP, DIFFUSION_JUMPS = symbol("jump_in_waves"), symbol("jump_in_diffusion")
#: (degree + 1)/width, of this cell and of the one beyond.
PER_LENGTHS = symbols("per_length", 2)

_SLOWEST = 0.05  # of the fastest wave's speed: slower waves are damped less and less, as by an upwind flux
_NEWTON_STEPS = 4
_FLOOR = 0.8  # of a positive quantity, or of what Rusanov's flux would leave of it if that is less


class Side:
    """The equation as the cell on one side of a face has it, seen from this side.

    `coefficients` gives the symbols that stand for its coefficients. Across rotated periodic sides, `turn` is the
    matrix that takes its vectors to ours.
    """

    def __init__(self, physics: Physics, state: Vector, coefficients: dict[Expr, Expr], turn: Matrix | None) -> None:
        self._physics, self.state, self.coefficients, self._turn = physics, state, coefficients, turn
        self.flux = self._turned(self._evaluated(physics.flux, state))
        (self.wave_speed,) = self._evaluated([physics.wave_speed], state)
        #: What diffusion evens out, and how fast that changes with each variable.
        self.potentials = substitute(physics.potentials, coefficients | dict(zip(physics.q, state)))
        self._slopes = [derivative([potential], q)[0] for potential, q in zip(self.potentials, state)]

    def _turned(self, values: Vector) -> list[Expr]:
        return list(values) if self._turn is None else self._physics.turned(values, self._turn)

    def _evaluated(self, formulas: Vector, state: Vector, rise: Vector | None = None) -> list[Expr]:
        """`formulas` in this side's own frame, for a state whose gradient is `rise` along the normal."""
        physics, normal = self._physics, list(self._physics.n)
        rise = [ZERO] * physics.count if rise is None else rise
        if self._turn is not None:
            back = list(zip(*self._turn))
            state, rise, normal = physics.turned(state, back), physics.turned(rise, back), times(back, normal)
        inputs = [*state, *normal, *(slope * component for slope in rise for component in normal)]
        return substitute(formulas, self.coefficients | dict(zip([*physics.q, *physics.n, *physics.slopes], inputs)))

    def positive(self, state: Vector) -> list[Expr]:
        return self._evaluated(list(self._physics.positive.values()), state)

    def diffusive_flux(self, state: Vector, rise: Vector) -> list[Expr]:
        return self._turned(self._evaluated(self._physics.diffusive_flux, state, rise))

    def wave_matrix(self) -> Matrix:
        """A_n, of the flux and any product together."""
        physics, rise = self._physics, symbols("s", self._physics.count)
        product = self._turned(self._evaluated(physics.product.of_smooth(physics.gradient), self.state, rise))
        matrices = zip(jacobian(self.flux, self.state), jacobian(product, rise))
        return [[a + b for a, b in zip(*rows)] for rows in matrices]

    def state_at(self, potentials: Vector) -> list[Expr]:
        """The state that has these potentials on this side, by one step of Newton's method."""
        change = self.change_for([new - old for new, old in zip(potentials, self.potentials)])
        return [q + part for q, part in zip(self.state, change)]

    def change_for(self, rise: Vector) -> list[Expr]:
        """The change of the state that makes the potentials `rise`."""
        return [where(abs(slope) > 0, part / slope, 0) for part, slope in zip(rise, self._slopes)]


class TwoSided:
    """The two sides of a face. `coefficients` are the equation's parts that depend on position alone."""

    def __init__(self, physics: Physics, rotated: bool) -> None:
        self.physics, dim = physics, physics.dim
        #: The formulas that must be the same on both sides for the ordinary fluxes to hold.
        self.wave_laws = [*physics.flux, physics.wave_speed, *physics.face_flux]
        if isinstance(physics.equation, Waves):
            self.wave_laws = [
                as_expr(term) for term in (*physics.equation.impedances, *physics.flux, physics.wave_speed)
            ]
        self.diffusion_laws = [*physics.diffusive_flux, *physics.differentiated]
        self.coefficients = parts_in([*self.wave_laws, *self.diffusion_laws, *physics.positive.values()], POSITION)
        near, far = (symbols(prefix, len(self.coefficients)) for prefix in ("near", "far"))
        turn = symbols("turn", dim * dim if rotated else 0)
        #: What is stored for each point of an interface.
        self.inputs = [WAVES_JUMP, DIFFUSION_JUMPS, *near, *far, *turn]
        rows = [turn[row * dim : (row + 1) * dim] for row in range(dim)] if rotated else None
        self.near = Side(physics, physics.q, dict(zip(self.coefficients, near)), None)
        self.far = Side(physics, physics.other, dict(zip(self.coefficients, far)), rows)
        #: Between materials the flux costs little more than within one, so it serves on all faces, with these inputs.
        self.on_all_faces: list[Expr] = []
        if physics.response:
            flux = wave_flux(self)
            self.on_all_faces = [given for given in self.inputs if depends(flux, [given])]


def wave_flux(sides: TwoSided) -> list[Expr]:
    """The numerical flux of the waves at any point of a face."""
    physics = sides.physics
    if isinstance(physics.equation, Waves):
        return _between_materials(physics.equation, sides)
    if physics.product.levels:
        return _with_product(sides)
    central, upwind = (_scalar_fluxes if physics.count == 1 else _system_fluxes)(sides.near, sides.far)
    between = [(1 - physics.dissipation) * a + physics.dissipation * b for a, b in zip(central, upwind)]
    if physics.positive and physics.dissipation and physics.count > 1:
        between = _kept_positive(between, sides.near, sides.far)
    return _either(WAVES_JUMP, between, substitute(physics.face_flux, sides.near.coefficients))


def _between_materials(equation: Waves, sides: TwoSided) -> list[Expr]:
    """The exact solution of the Riemann problem."""
    physics, impedances = sides.physics, [as_expr(impedance) for impedance in equation.impedances]
    near, far = (substitute(impedances, side.coefficients) for side in (sides.near, sides.far))
    contacts = [Contact.between(a, b, physics.dissipation) for a, b in zip(near, far)]
    flux = equation.bare_upwind(physics.q, physics.other, physics.n, contacts)
    return list(flux if physics.response else equation.response(flux))


def has_common_state(physics: Physics) -> bool:
    """Whether the state is continuous across an interface: if only a product's B varies, and any flux is linear."""
    return is_affine_in(physics.flux, physics.q) and not depends([*physics.flux, *physics.product.levels], POSITION)


def _with_product(sides: TwoSided) -> list[Expr]:
    """Rusanov's flux at the faster side's speed, with this side's share of the product.

    With a common state, that solves the Riemann problem as a common flux does, and each side takes its own way to it.
    """
    physics, near, far = sides.physics, sides.near, sides.far
    product, damped = physics.product, physics.dissipation * _fastest(near, far)
    flux = _rusanov(near, far, damped)
    between = substitute(product.through_face(flux, damped, physics.other, physics.n), near.coefficients)
    if has_common_state(physics):
        central, upwind, reverses = _one_wave_each_way(near, far, near.state, far.state)
        ways = [a + physics.dissipation * (b - a) - q for a, b, q in zip(central, upwind, near.state)]
        between = _either(reverses, between, [f + part for f, part in zip(near.flux, times(near.wave_matrix(), ways))])
    return _either(WAVES_JUMP, between, substitute(physics.face_flux, near.coefficients))


def state_beyond(sides: TwoSided) -> list[Expr]:
    """A state on this side that is as far out of balance with the trace as the one beyond the face is."""
    near, far = sides.near, sides.far
    if isinstance(sides.physics.equation, Waves) or sides.physics.product.levels:  # whose variables are continuous
        return list(far.state)
    speed = _fastest(near, far)
    balanced = [
        q + where(speed > 0, (theirs - own) / speed, 0) for q, own, theirs in zip(near.state, near.flux, far.flux)
    ]
    return _either(WAVES_JUMP, balanced, _either(DIFFUSION_JUMPS, near.state_at(far.potentials), far.state))


def _either(condition: Expr, first: Vector, second: Vector) -> list[Expr]:
    return [where(condition, a, b) for a, b in zip(first, second)]


def _kept_positive(flux: Vector, near: Side, far: Side) -> list[Expr]:
    """`flux`, moved towards Rusanov's as far as a strong shock makes that necessary (Hu, Adams and Shu 2013).

    A flux F leaves the states q⁻ − (F − f⁻)/λ and q⁺ + (F − f⁺)/λ behind. With Rusanov's flux they are valid.
    """
    speed = _fastest(near, far)
    safe = _rusanov(near, far, speed)

    def left_by(through: Vector, side: Side, sign: int) -> list[Expr]:
        return side.positive([q + sign * (f - own) / speed for q, f, own in zip(side.state, through, side.flux)])

    result = list(flux)
    for k in range(len(near.positive(near.state))):  # each is concave once those before it are positive
        share = ONE
        for side, sign in ((near, -1), (far, 1)):
            value, best = left_by(result, side, sign)[k], left_by(safe, side, sign)[k]
            floor = _FLOOR * minimum(best, side.positive(side.state)[k])
            needed = where(value < best, maximum((best - floor) / (best - value), 0), 0)
            share = minimum(share, where(maximum(value >= floor, speed == 0), 1, needed))
        result = [where(share < 1, a + share * (b - a), b) for a, b in zip(safe, result)]
    return result


def _system_fluxes(near: Side, far: Side) -> tuple[list[Expr], list[Expr]]:
    central, upwind, reverses = _one_wave_each_way(near, far, near.flux, far.flux)
    return central, _either(reverses, _rusanov(near, far, _fastest(near, far)), upwind)


def _one_wave_each_way(near: Side, far: Side, inside: Vector, beyond: Vector) -> tuple[list[Expr], list[Expr], Expr]:
    """What a single wave to either side leaves on the face, of some f that is continuous, without and with dissipation.

    With S the flux's Jacobian over the wave speed on each side, M their mean and K = (S⁺S⁻ − S⁻S⁺)/4, it is
    {{f}} + M⁻²(K + M)(f⁻ − f⁺)/2. For sound and light that is the exact upwind flux. K weighs the two sides by their
    impedances and conserves energy, and M dissipates it. Standing waves make M singular, so M² is shifted a little.
    Last comes whether all this fails.
    """
    own, theirs = (_over_speed(side.wave_matrix(), side.wave_speed) for side in (near, far))
    mean = [[0.5 * (a + b) for a, b in zip(*rows)] for rows in zip(own, theirs)]
    divide = Factored(shifted_product(mean, mean, _SLOWEST**2)).solve

    def commutator(values: Vector) -> list[Expr]:
        return [0.25 * (a - b) for a, b in zip(times(theirs, times(own, values)), times(own, times(theirs, values)))]

    jump = [a - b for a, b in zip(inside, beyond)]
    weighing = [0.25 * (a + b) for a, b in zip(divide(commutator(jump)), commutator(divide(jump)))]  # in either order
    central = [0.5 * (a + b) + weight for a, b, weight in zip(inside, beyond, weighing)]
    upwind = [flux + 0.5 * damping for flux, damping in zip(central, times(mean, divide(jump)))]
    # A wave that runs one way on one side and the other way on the other, as in a transonic flow, has no upwind side.
    reverses = Factored(shifted_product(own, theirs, _SLOWEST**2)).determinant < 0
    return central, upwind, reverses


def _fastest(near: Side, far: Side) -> Expr:
    return maximum(abs(near.wave_speed), abs(far.wave_speed))


def _rusanov(near: Side, far: Side, speed: Expr) -> list[Expr]:
    return [0.5 * (f + g + speed * (a - b)) for f, g, a, b in zip(near.flux, far.flux, near.state, far.state)]


def _over_speed(matrix: Matrix, speed: Expr) -> list[list[Expr]]:
    slowness = where(abs(speed) > 0, 1 / abs(speed), 0)
    return [[slowness * entry for entry in row] for row in matrix]


def _scalar_fluxes(near: Side, far: Side) -> tuple[list[Expr], list[Expr]]:
    """The mean of the two fluxes, and the upwind flux.

    If both fluxes are concave, that is the lesser of what one side can send and what the other can take, and if both
    are convex, the greater (Adimurthi, Jaffré and Veerappa Gowda 2004).
    """
    (own,), (theirs,) = near.flux, far.flux
    (own_speed,), (their_speed,) = derivative([own], near.state[0]), derivative([theirs], far.state[0])
    leaves, arrives = own_speed > 0, their_speed < 0
    (at_rest,) = substitute([0.5 * (own + theirs)], {near.state[0]: ZERO, far.state[0]: ZERO})
    # Where two flows collide, what the faster has over the slower passes. The rest piles up beside the face.
    net = own_speed + their_speed
    collision = at_rest + net * where(net > 0, (own - at_rest) / own_speed, (theirs - at_rest) / their_speed)
    upwind = where(leaves, where(arrives, collision, own), where(arrives, theirs, at_rest))

    own_bend, own_peak, own_found = _peak(own, near.state[0])
    their_bend, their_peak, their_found = _peak(theirs, far.state[0])
    sent, taken = where(leaves, own, own_peak), where(arrives, theirs, their_peak)
    known = (own_bend * their_bend > 0) * maximum(leaves, own_found) * maximum(arrives, their_found)
    upwind = where(known, where(own_bend < 0, minimum(sent, taken), maximum(sent, taken)), upwind)
    if own_bend is not ZERO:  # nothing passes between nonlinear flows that run opposite ways, as traffic may
        (opposed,) = substitute([own_speed * their_speed < 0], {near.state[0]: ZERO, far.state[0]: ZERO})
        upwind = where(opposed, at_rest, upwind)
    return [0.5 * (own + theirs)], [upwind]


def _peak(flux: Expr, q: Expr) -> tuple[Expr, Expr, Expr]:
    """The sign of a scalar flux's curvature; its extreme value, by Newton's method; and whether that found one."""
    (speed,) = derivative([flux], q)
    (curvature,) = derivative([speed], q)
    if curvature is ZERO:
        return ZERO, flux, ZERO
    guess = step = q
    for _ in range(_NEWTON_STEPS):
        (step,) = substitute([speed / curvature], {q: guess})
        guess = guess - step
    value, curvature_there = substitute([flux, curvature], {q: guess})
    bend = (curvature > 0) - (curvature < 0)
    found = (abs(step) <= 1e-6 * (abs(guess) + abs(q))) * (bend * curvature_there > 0)
    return bend, where(bend < 0, maximum(value, flux), minimum(value, flux)), found


class Conduction:
    """Diffusion at any point of a face. On an interface the two cells act like two resistances in a row.

    The better conductor sets the potential on the face, and the poorer one the flux through it (Ern, Stephansen and
    Zunino 2009). A cell's conductance is its conductivity over its width, so a thin cell is a good conductor.
    """

    def __init__(self, sides: TwoSided) -> None:
        self._physics, self._near = sides.physics, sides.near
        self._pairs = list(zip(sides.near.potentials, sides.far.potentials))
        self._jump = [theirs - own for own, theirs in self._pairs]
        self._sides = list(zip((sides.near, sides.far), PER_LENGTHS))
        own, theirs = (self._conductances(*side) for side in self._sides)
        #: This side's share of the two conductances, for each variable. It is the other's share of the flux.
        self.shares = [where(DIFFUSION_JUMPS * (a + b > 0), a / (a + b), 0.5) for a, b in zip(own, theirs)]

    def _flux_of(self, side: Side, per_length: Expr, jump: Vector) -> list[Expr]:
        """The diffusive flux that a `jump` of the potentials would drive through one side, at their mean."""
        state = side.state_at([0.5 * (a + b) for a, b in self._pairs])
        return side.diffusive_flux(state, side.change_for([per_length * part for part in jump]))

    def _conductances(self, side: Side, per_length: Expr) -> list[Expr]:
        """How fast each variable's flux grows with its own jump. A vector's components share one value."""
        jump = symbols("s", self._physics.count)
        rates = [abs(derivative([flux], own)[0]) for flux, own in zip(self._flux_of(side, per_length, jump), jump)]
        rates = substitute(rates, dict(zip(jump, self._jump)))
        for vector in self._physics.vectors:
            total = sum((rates[k] for k in vector), ZERO)
            for k in vector:
                rates[k] = total
        return rates

    def face_state(self) -> list[Expr]:
        """The state on the face, from which this side takes its gradient."""
        return self._near.state_at([w * own + (1 - w) * theirs for w, (own, theirs) in zip(self.shares, self._pairs)])

    def penalty(self) -> list[Expr]:
        """The flux that the jump of the potentials drives through the poorer conductor."""
        level = [ZERO] * len(self._jump)
        own, theirs = (
            [a - b for a, b in zip(self._flux_of(*side, self._jump), self._flux_of(*side, level))]
            for side in self._sides
        )
        return [((1 - w) * a + w * b) / (2 * maximum(w, 1 - w)) for w, a, b in zip(self.shares, own, theirs)]
