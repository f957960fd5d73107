"""The step of a run that answers test requests from their sandboxes, and ticks off what has been shown."""

from collections.abc import Iterator
from dataclasses import asdict

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import GatewayError
from edi_gateway.certification.rounds import start
from edi_gateway.certification.sandbox import Sandbox, opened
from edi_gateway.certification.scenarios import SHOWN_BY_ANSWER
from edi_gateway.certification.tables import PassedScenario
from edi_gateway.exchange.tables import Certification, InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.accounts.timeline import CHANGED
from edi_gateway.market.enrollment.answering import answer_requests
from outbound.tables import OutboundFile
from stored import col

_MOST_A_RUN = 1000  # so that a partner's load test does not hold up the real exchange
_OPEN = col(Certification.promoted_at).is_(None)

Shown = Iterator[tuple[str, str]]  # a scenario, and the evidence


def answer_tests(gateway: Gateway) -> int:
    """Say how many test 814s were dealt with. A sandbox that fails is an exception, and stops nothing else."""
    with gateway.read() as work:
        partners = {*work.distinct(col(Certification.partner), _OPEN)}
        partners |= {partner for partner in work.partners if _first_test(work, partner)}
    count = 0
    for partner in sorted(partners):
        try:
            with gateway.write() as work:
                if first := _first_test(work, partner):
                    start(gateway, partner, first_document=first.id)
                if round_ := work.first(Certification, Certification.partner == partner, _OPEN):
                    count += _advance(work, round_)
        except (GatewayError, OSError) as error:
            with gateway.write() as work:
                cause = f"{partner}'s test requests wait: {error}"
                fix = "Fix the cause, or make a new sandbox with `certification start`."
                work.flag(Trouble("sandbox-failed", partner, cause, fix, partner))
    return count


def _first_test(work: Work, partner: str) -> InboundDocument | None:
    """A partner in testing need not wait to be given a sandbox: its first test request opens one."""
    if work.partner(partner).profile.status != "testing" or work.count(
        Certification, Certification.partner == partner
    ):
        return None
    return work.first(InboundDocument, InboundDocument.partner == partner, InboundDocument.status == "test")


def _advance(work: Work, round_: Certification) -> int:
    partner, document = round_.partner, InboundDocument
    waiting = work.all(
        document,
        document.partner == partner,
        document.id > round_.after_document,
        document.status == "test",
        document.answered == 0,
        limit=_MOST_A_RUN,
    )
    shown = list(_acknowledged(work, round_))
    if waiting:
        with opened(work, partner, round_.sandbox) as sandbox:
            sandbox.follow(maine_date(round_.started_at))
            shown += _answer(work, sandbox, waiting)
            work.update(Certification, Certification.partner == partner, sandbox=sandbox.packed())
        work.clear("sandbox-failed", [partner], "answered")
    passed = set(work.distinct(col(PassedScenario.scenario), PassedScenario.partner == partner))
    for scenario, evidence in shown:
        if scenario not in passed:
            passed.add(scenario)
            work.add(
                PassedScenario, partner=partner, scenario=scenario, passed_at=work.now, evidence=evidence
            )
    return len(waiting)


def _answer(real: Work, sandbox: Sandbox, waiting: list[InboundDocument]) -> Shown:
    taken: dict[int | None, InboundDocument] = {}
    with sandbox.gateway.write() as work:
        for each in waiting:
            if work.count(InboundDocument, InboundDocument.reference == each.reference):
                _refuse_repeat(real, each)
            else:
                _copy(real, work, each)
                taken[each.id] = each
    answer_requests(sandbox.gateway)
    for answer in sandbox.hand_over():
        if answer.answers in taken and answer.kind in SHOWN_BY_ANSWER:
            asked = taken[answer.answers].reference
            yield SHOWN_BY_ANSWER[answer.kind], f"{asked} was answered by {answer.kind} {answer.reference}"
    with sandbox.gateway.read() as work:
        # A partner may have asked for no answer to an accepted change, so the change itself is the evidence.
        for change in work.all(SupplyEvent, SupplyEvent.cause == CHANGED):
            yield "change", f"{change.reference} changed {change.account}"
        done = work.among(InboundDocument, col(InboundDocument.id), taken.keys())
        real.update_all(InboundDocument, [{"id": d.id, "answered": max(d.answered, 1)} for d in done])


def _copy(real: Work, work: Work, document: InboundDocument) -> None:
    """Under its own id, so that its answers point to it in the real database too."""
    if work.get(InboundInterchange, document.interchange_id) is None:
        (interchange,) = real.all(InboundInterchange, InboundInterchange.id == document.interchange_id)
        if work.get(InboundFile, interchange.file_id) is None:
            (file,) = real.all(InboundFile, InboundFile.id == interchange.file_id)
            work.add(InboundFile, **asdict(file) | {"compressed": b""})
        work.add(InboundInterchange, **asdict(interchange))
    work.add(InboundDocument, **asdict(document) | {"status": "waiting"})


def _refuse_repeat(work: Work, document: InboundDocument) -> None:
    """As in production, a reference that is used again gets no answer."""
    work.update(InboundDocument, InboundDocument.id == document.id, status="duplicate")
    cause = (
        f"{document.partner}'s test request repeats the reference {document.reference}, and was not acted on"
    )
    fix = "The partner must send it under a new BGN02."
    work.flag(
        Trouble(
            "duplicate-request",
            str(document.id),
            cause,
            fix,
            document.partner,
            inbound_document_id=document.id,
        )
    )


def _acknowledged(work: Work, round_: Certification) -> Shown:
    file = OutboundFile
    ours = (file.partner == round_.partner, col(file.test).is_(True), file.id > round_.after_file)
    for set_type in ("810", "820"):
        if accepted := work.first(file, *ours, file.set_type == set_type, file.acknowledgment == "accepted"):
            yield f"acknowledge-{set_type}", f"a 997 accepted {accepted.name}"
