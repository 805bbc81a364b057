"""What a radio block centre and a control centre own."""

from gateway.conformance.equipment import EquipmentTrial
from gateway.conformance.requirements import requirement


@requirement("RBC-001", "approach")
async def reports_approach(t: EquipmentTrial) -> None:
    """A train with an authority towards the route is reported as approaching."""
    await t.cause("approach", "train=approaching release=withheld")


@requirement("RBC-002", "approach")
async def consents(t: EquipmentTrial) -> None:
    """With no train approaching, the RBC consents to a release that is asked for."""
    await t.do("request_release", "release=granted", 10)


@requirement("RBC-003", "approach")
async def withholds(t: EquipmentTrial) -> None:
    """The RBC does not consent to a release while a train can no longer stop before the route."""
    await t.world("commit")
    await t.order("request_release")
    await t.keep("release=withheld", 20)


@requirement("TRN-001", "announcement")
async def announces(t: EquipmentTrial) -> None:
    """A train is offered, accepted, departed and arrived in that order, under its number."""
    await t.do("offer train=5410", "phase=offered train=5410")
    await t.cause("accept", "phase=accepted train=5410")
    await t.do("depart train=5410", "phase=departed train=5410")
    await t.cause("arrive", "phase=arrived train=5410")


@requirement("TRN-002", "announcement")
async def waits_for_the_dispatcher(t: EquipmentTrial) -> None:
    """An offer counts as accepted only when the receiving dispatcher accepts it; he may refuse it instead."""
    await t.do("offer train=5410", "phase=offered|accepted")
    await t.keep("phase=offered")
    await t.cause("refuse", "phase=refused")
    await t.do("withdraw", "phase=idle")


@requirement("TRN-003", "berth")
async def describes(t: EquipmentTrial) -> None:
    """A berth shows the number of the train that is in it, and none after it has left."""
    await t.cause("occupy train=5410", "occupancy=occupied train=5410")
    await t.cause("clear", "occupancy=clear train=")
