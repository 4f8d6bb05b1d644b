def simulate(times, parameters=None, inputs=None, doses=None, initial=None, rtol=1e-9, atol=None):
    """Solves the model from START, and returns an array over the times for each of the observables.

    parameters and inputs replace entries of PARAMETERS and INPUTS, doses replaces DOSES, and initial sets STATES by name.
    A value at the time of a jump or a dose is the one after it.
    """
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if not (times.size and np.all(np.isfinite(times)) and times[0] >= START and np.all(np.diff(times) >= 0)):
        raise ValueError(f"The times must be finite and rising, from START = {START} on.")
    p = {name: np.float64(value) for name, value in _replaced(PARAMETERS, parameters, "parameter").items()}
    u = _replaced(INPUTS, inputs, "input")
    for name in _NEEDED_INPUTS:
        if np.isnan(_input(u, name, START)):
            raise ValueError(f"The input {name!r} has no value. Give it in inputs.")
    doses = DOSES if doses is None else doses
    with np.errstate(all="ignore"):
        x = initial_values(p, u)
        if atol is None:
            sizes = np.abs([*x, *(dose["amount"] for dose in doses)])
            atol = 1e-12 * min(sizes[sizes > 0], default=1)
        if STARTS_AT_REST:
            x = _settle(x, p, u, rtol, atol)
        x = np.array(list(_replaced(dict(zip(STATES, x)), initial, "state").values()), dtype=float)
        run = _Run(x, p, u, rtol, atol, times[-1] - START)
        schedule = _schedule(times, p, u, doses)
        for stop in sorted(schedule):
            run.advance(stop)
            run.jump([change for read in schedule[stop] for change in read(stop, run.x)])
        states = [run.at(t) for t in times]
        rows = [
            observables(t, now, p, u, run.at(t, before=True), previous, run.at)
            for t, now, previous in zip(times, states, [x, *states])
        ]
    return {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}


def _replaced(usual, given, kind):
    for name in given or {}:
        if name not in usual:
            raise KeyError(f"There is no {kind} {name!r}. There are: {list(usual)}.")
    return {**usual, **(given or {})}


def _factorial(n):
    return _gamma(np.floor(n) + 1) if n >= 0 else np.nan


def _input(u, name, t):
    given = u[name]
    if isinstance(given, str):
        return np.float64(_LABELS[name].index(given) + 1 if given in _LABELS[name] else 0)
    if callable(given) or np.isscalar(given):
        return np.float64(given(t) if callable(given) else given)
    times, values = given
    after = bisect_right(times, t)
    if after in (0, len(times)) or name in STEP_INPUTS or name in _LABELS:
        return np.float64(values[max(after - 1, 0)])
    share = (t - times[after - 1]) / (times[after] - times[after - 1])
    return np.float64(values[after - 1] + share * (values[after] - values[after - 1]))


def _schedule(times, p, u, doses):
    """Each time at which the integrator stops, with the functions that give the changes there."""
    schedule = {START: [], times[-1]: []}

    def add(time, *reads):
        # A jump at 0.1*3 is meant to coincide with an output at 0.3.
        time = next(iter(times[np.abs(times - time) <= 1e-14 * abs(time)]), time) if reads else time
        if START <= time <= times[-1]:
            schedule.setdefault(time, []).extend(reads)

    def add_rise(time, state, rise):
        add(time, lambda t, x: [(state, rise, True)])

    for name, delay in [(name, 0) for name in u] + _input_delays(START, p, u):
        for knot in [] if callable(u[name]) or np.isscalar(u[name]) else u[name][0]:
            add(knot + delay)
    for index, time in enumerate(_jump_times(START, p, u), len(_FIRES_AT_START)):
        add(time, lambda t, x, index=index: _jumps(t, x, p, u)[index])
    routes = list(_routes(START, p, u))
    for dose in doses:
        into = dose.get("into", routes[0] if len(routes) == 1 else None)
        if into not in routes or dose["time"] < START:
            raise ValueError(f"The dose {dose} must come no earlier than START = {START}, and go into one of: {routes}.")
        row = {**u, **dose.get("inputs", {}), **({_AMOUNT_INPUTS[into]: dose["amount"]} if into in _AMOUNT_INPUTS else {})}
        state, rate_state, factor, delay, duration = _routes(dose["time"], p, row)[into]
        amount, begins = dose["amount"] * factor, dose["time"] + delay
        duration = amount / dose["rate"] if dose.get("rate") else dose.get("duration") or duration
        if not (delay >= 0 and duration >= 0 and np.isfinite(amount)):
            raise ValueError(f"The dose {dose} has a negative or missing factor, delay or duration. Give it inputs.")
        # Dosing records write a bolus as a rate of 0, which makes the duration infinite.
        if duration in (0, np.inf):
            add_rise(begins, state, amount)
        elif rate_state is None:
            raise ValueError(f"The dose {dose} is an infusion, and the model was fitted with none. Give a bolus.")
        else:
            add_rise(begins, rate_state, amount / duration)
            add_rise(begins + duration, rate_state, -amount / duration)
    return schedule


def _steps(solver):
    while solver.status == "running":
        message = solver.step()
        if solver.status == "failed" or not np.all(np.isfinite(solver.y)):
            raise RuntimeError(f"The equations cannot be followed beyond t = {solver.t}. {message or ''}")
        yield solver


def _settle(x, p, u, rtol, atol):
    """Integrates ten times as long each round, with time held just before the start, until a round changes nothing."""
    held = np.nextafter(START, -np.inf)
    for span in 10.0 ** np.arange(13):
        *_, solver = _steps(LSODA(lambda _, y: rhs(held, y, p, u), 0, x, span, rtol=rtol, atol=atol))
        x, earlier = solver.y, x
        if span >= 1e4 and np.allclose(x, earlier, rtol=10 * rtol, atol=10 * atol):
            return x
    raise RuntimeError("The equations come to no rest at these values, so there is no steady start.")


class _Run:
    """Integrates with the switches held, stops where one changes, and keeps the solution."""

    def __init__(self, x, p, u, rtol, atol, span):
        self.t, self.x, self.first, self.p, self.u, self.span = START, x, x, p, u, span
        self.tolerances = {"rtol": rtol, "atol": atol}
        self.held = [bool(holds) and not fires for holds, fires in zip(_conditions(START, x, p, u), _FIRES_AT_START)]
        self.ends, self.pieces, self.before, self.after = [], [], {}, {}

    def at(self, t, before=False):
        if t < START:
            return self.first
        if t in self.after:
            return (self.before if before else self.after)[t]
        return self.pieces[bisect_left(self.ends, t)](t)

    def jump(self, changes):
        """Makes the changes, and then those that they trigger. Increments apply on top of settings."""
        self.before.setdefault(self.t, self.x)
        for _ in range(1000):
            self.x = self.x.copy()
            for state, value, is_added in sorted(changes, key=lambda change: change[2]):
                self.x[state] = self.x[state] + value if is_added else value
            holds = [bool(each) for each in _conditions(self.t, self.x, self.p, self.u)]
            fired = [index for index, now in enumerate(holds) if now and not self.held[index]]
            self.held, self.after[self.t] = holds, self.x
            if not fired:
                return
            changes = [change for index in fired for change in _jumps(self.t, self.x, self.p, self.u)[index]]
        raise RuntimeError(f"Jumps trigger one another without end at t = {self.t}.")

    def advance(self, stop):
        stalls = 0
        while self.t < stop:
            began = self.t
            self._advance_to_switch(stop)
            if self.t < stop:
                self.jump([])
            stalls = stalls + 1 if self.t - began < 1e-7 * self.span else 0
            if stalls > 200:
                raise RuntimeError(
                    f"A switch flips without end at t = {self.t}, as dry friction does, and SciPy cannot slide along it. "
                    "Smooth it, as with tanh in place of sign, or use odefit simulate."
                )

    def _advance_to_switch(self, stop):
        p, u, start, x = self.p, self.u, self.t, self.x
        margin = 8 * np.spacing(float(max(abs(start), abs(stop))))
        if stop - start <= 16 * margin:
            self._keep(stop, lambda _: x)
            return
        s = switches(start, x, p, u)

        def is_changed(t):
            return not np.array_equal(switches(t, piece(t), p, u), s, equal_nan=True)

        # Time is kept off the ends, where an input may step.
        def rates(t, y):
            return rhs(min(max(t, start + margin), stop - margin), y, p, u, s)

        for solver in _steps(LSODA(rates, start, x, stop, max_step=self.span / 32 if s else np.inf, **self.tolerances)):
            piece = solver.dense_output()
            checks = np.linspace(self.t, solver.t, 5) if s else []
            for low, high in zip(checks, checks[1:]):
                if is_changed(high):
                    for _ in range(60):
                        middle = (low + high) / 2
                        low, high = (low, middle) if is_changed(middle) else (middle, high)
                    self._keep(high, piece)
                    return
            self._keep(solver.t, piece)

    def _keep(self, end, piece):
        self.t, self.x = end, piece(end)
        self.ends.append(end)
        self.pieces.append(piece)
