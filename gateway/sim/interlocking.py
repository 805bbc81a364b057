"""A small route interlocking. It is a stand-in for tests, with no flank protection and no overlaps."""

from gateway.config.objects import BlockSpec, ObjectSpec, RouteSpec
from gateway.model import Order, Rejected, State
from gateway.rules import aspects
from gateway.sim.part import Part
from gateway.sim.track import PointPart, SectionPart, SignalPart


class RoutePart(Part[RouteSpec]):
    def setup(self) -> None:
        self.phase = "idle"

    def state(self) -> State:
        return State.of("route", phase=self.phase)

    def obey(self, order: Order) -> None:
        if order.action == "set":
            self.set()
        elif self.phase == "idle":
            raise Rejected("the route is not set")
        elif order.action == "emergency_release":
            self.release(unused=True)
        elif self.phase == "occupied":
            raise Rejected("a train is in the route")
        else:
            self.phase = "cancelling"

    def set(self) -> None:
        spec = self.spec
        if self.phase != "idle":
            raise Rejected("the route is set already")
        for other in self.around.parts.values():
            if isinstance(other, RoutePart) and other.phase != "idle" and self.conflicts(other.spec):
                raise Rejected(f"it conflicts with {other.name}")
        if not (spec.shunting or all(self.clear())):
            raise Rejected("a section is not clear")
        if spec.block and self.around.see(spec.block)["departure"] != "granted":
            raise Rejected("the block does not allow a departure")
        if isinstance(signal := self.around.parts.get(spec.signal or ""), SignalPart):
            signal.held = False
        self.phase = "setting"

    def conflicts(self, other: RouteSpec) -> bool:
        return bool({*self.spec.sections, *self.spec.points} & {*other.sections, *other.points})

    def clear(self) -> list[bool]:
        return [self.around.see(name)["occupancy"] == "clear" for name in self.spec.sections]

    def proved(self) -> bool:
        """Whether everything that the signal depends on holds now. UNKNOWN proves nothing."""
        see, spec = self.around.see, self.spec
        return (
            all(see(name)["position"] == lie for name, lie in spec.points.items())
            and all(see(name)["protection"] == "protected" for name in spec.crossings)
            and (not spec.block or see(spec.block)["departure"] == "granted")
            and (spec.shunting or all(self.clear()))
        )

    def advance(self) -> None:
        around, spec = self.around, self.spec
        if self.phase == "idle":
            return
        if self.phase == "setting":
            self._prepare()
        elif (
            self.phase == "locked"
            and spec.sections
            and around.see(spec.sections[0])["occupancy"] == "occupied"
        ):
            self.phase = "occupied"
        if self.phase == "occupied" and all(self.clear()[:-1] or self.clear()):
            self.release(unused=False)
        elif self.phase == "cancelling":
            if self.may_release():
                self.release(unused=True)
            elif spec.approach:
                around.ask(spec.approach, "request_release")
        self._hold()

    def may_release(self) -> bool:
        return not self.spec.approach or self.around.see(self.spec.approach)["release"] == "granted"

    def _prepare(self) -> None:
        around, spec = self.around, self.spec
        for name, lie in spec.points.items():
            if around.see(name)["position"] != lie:
                around.ask(name, f"move_{lie}")
        for name, track in spec.crossings.items():
            state = around.see(name)
            if state["protection"] == "open" or state[f"tracks.{track or 1}.activation"] == "inactive":
                around.ask(name, f"activate track={track}")
        if self.proved():
            self.phase = "locked"
            if spec.block:
                around.ask(spec.block, "exit_set")

    def release(self, unused: bool) -> None:
        self.phase = "idle"
        for name, track in self.spec.crossings.items():
            if unused or self.around.see(name)[f"tracks.{track or 1}.activation"] != "inactive":
                self.around.ask(name, f"deactivate track={track}")
        if self.spec.block:
            self.around.ask(self.spec.block, "exit_released")
        self._hold()

    def _hold(self) -> None:
        """Make the signal, the points and the sections show this route's phase."""
        around, spec = self.around, self.spec
        for name in (*spec.sections, *spec.points):
            part = around.parts.get(name)
            if isinstance(part, SectionPart):
                part.use = (
                    "none" if self.phase == "idle" else "shunting_route" if spec.shunting else "train_route"
                )
            elif isinstance(part, PointPart):
                part.locked = self.phase not in ("idle", "setting")
        if isinstance(signal := around.parts.get(spec.signal or ""), SignalPart):
            signal.aspect = self._aspect()
        elif spec.signal and around.see(spec.signal) != self._aspect():
            around.ask(spec.signal, f"show {self._aspect()}")

    def _aspect(self) -> State:
        if self.phase != "locked" or not self.proved():
            return aspects.STOP
        if self.spec.shunting:
            return State.of("signal", indication="shunt")
        ahead = self.around.see(self.spec.next_signal) if self.spec.next_signal else aspects.STOP
        block = self.around.nearby(self.spec.block or "")
        four = bool(block and isinstance(block.spec, BlockSpec) and block.spec.aspects == 4)
        return aspects.proceed(self.spec.speed, aspects.announce(ahead, four))


class BoundaryPart(Part[ObjectSpec]):
    def setup(self) -> None:
        self.flank = False
        self.barred: str | None = None

    def state(self) -> State:
        access = {"access": "imposed", "access_kind": self.barred} if self.barred else {"access": "lifted"}
        return State.of("boundary", access, flank_protection="active" if self.flank else "inactive")

    def obey(self, order: Order) -> None:
        if order.action.endswith("_flank"):
            self.flank = order.action == "provide_flank"
        elif order.action == "restrict_access":
            self.barred = str(order.fields.get("access_kind", "no_access"))
        elif self.barred:
            self.barred = None
        else:
            raise Rejected("access is not restricted")
