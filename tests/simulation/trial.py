"""One year, delivered in order, in disorder and with mistakes, and judged. A failure is told as one account's story."""

from tests.simulation import charging, generators, invoices, judging, providers, tags
from tests.simulation.delivering import Delivery, Neglected
from tests.simulation.disorder import disordered
from tests.simulation.judging import Finding
from tests.simulation.messages import messages_of
from tests.simulation.mistakes import Blundering
from tests.simulation.slow_way import truth_of

RUNS_BETWEEN_AUDITS = 12
IN_ORDER, IN_DISORDER, WITH_MISTAKES = "in order", "in disorder", "with mistakes"
WAYS = {IN_ORDER: Delivery, IN_DISORDER: Neglected, WITH_MISTAKES: Blundering}


class Trial:
    def __init__(self, year, new_market, ways=tuple(WAYS)):
        self.year, self.truth, self.new_market, self.ways = year, truth_of(year), new_market, ways
        self.findings, self.deliveries, self.outcomes = [], {}, {}
        messages = messages_of(year) + providers.award_messages() + generators.messages(self.truth)
        for name in ways:
            self._deliver(name, WAYS[name], disordered(year, messages) if name == IN_DISORDER else messages)
        if true := self.outcomes.get(IN_ORDER):
            held = (item for item in self.deliveries[IN_ORDER].held if not self._may_be_held(item))
            self._note(IN_ORDER, (Finding(item.account, item.cause) for item in held))
            for name in ways[1:]:
                self._note(f"{IN_ORDER} and {name}", judging.differences(true, self.outcomes[name]))
        if WITH_MISTAKES in ways:
            self._note(WITH_MISTAKES, self.deliveries[WITH_MISTAKES].findings)
            self._note(
                WITH_MISTAKES, judging.late_charges_caused(true, self.outcomes[WITH_MISTAKES]) if true else ()
            )

    def _may_be_held(self, hold):
        """A bill on a wild estimate, or the first after banked kWh run out, can be five times any before it."""
        account = next(each for each in self.year.accounts if each.number == hold.account)
        estimated = (read.end for each in account.estimates for read in each.sent)
        netted = any(facts.net_billing for facts in account.facts.values())
        return hold.kind == "held-bill" and (netted or any(f"to {end}" in hold.cause for end in estimated))

    def _deliver(self, name, kind, messages):
        delivery = self.deliveries[name] = kind(self.new_market(), self.year)
        for day in delivery.play(messages):
            if day in self.year.run_days[::-RUNS_BETWEEN_AUDITS]:
                self._note(name, judging.audit_findings(delivery))
        self._note(name, (Finding(None, each) for each in invoices.faults(delivery)))
        self._note(name, judging.loose_ends(delivery))
        self._note(name, judging.suppliers_disagreements(delivery))
        self._note(name, (Finding(*each) for each in charging.departures(delivery, self.truth)))
        self.outcomes[name] = judging.outcome_of(delivery)
        self._note(name, judging.departures_from_the_truth(self.outcomes[name], self.truth))
        self._note(name, providers.departures(delivery, self.outcomes[name], self.truth))
        self._note(name, generators.departures(delivery, self.truth))
        self._note(name, tags.departures(delivery, self.truth))

    def _note(self, name, findings):
        self.findings += [Finding(each.account, f"{name}: {each.what}") for each in findings]

    def report(self):
        """If no finding names an account, the year is halved until one account shows the fault alone."""
        numbers = [account.number for account in self.year.accounts[1:]]
        named = sorted({finding.account for finding in self.findings if finding.account})
        if named or len(numbers) == 1:
            return self._story((named or numbers)[-1], others=named[:-1])
        for half in (numbers[::2], numbers[1::2]):
            if (smaller := Trial(self.year.only(half), self.new_market, self.ways)).findings:
                return smaller.report()
        return "\n".join(
            [f"Seed {self.year.seed}, accounts {numbers} together", *(f.what for f in self.findings)]
        )

    def _story(self, number, others):
        (account,) = [each for each in self.year.accounts if each.number == number]
        sections = {
            "Found": [finding.what for finding in self.findings if finding.account in (number, None)][:12],
            "Other accounts with findings": others,
            "Scheduled reads": [" ".join(map(str, account.scheduled))],
            "What happened": [f"{day} {what}" for day, what in account.story],
            **{
                f"Rows {name}": [f"{day} {what}" for key in (number, None) for day, what in delivery.log[key]]
                for name, delivery in self.deliveries.items()
                if name != IN_ORDER
            },
            "Bills the slow way": [
                f"{bill.days[0]} through {bill.days[-1]} "
                + ", ".join(f"{owner} {amount:.2f}" for owner, amount in bill.charges.items())
                for bill in self.truth.bills[number]
            ],
        }
        for name, outcome in self.outcomes.items():
            bills = sorted(
                (bill for bill in outcome.bills[number] if not bill.cancelled), key=lambda bill: bill.start
            )
            sections[f"Bills {name}"] = [f"{b.start} to {b.end} {b.total}, issued {b.dated}" for b in bills]
        lines = [
            f"Seed {self.year.seed}, account {number}. Alone: make soak SEED={self.year.seed} ACCOUNT={number}"
        ]
        for heading, body in sections.items():
            lines += [f"{heading}:", *(f"  {line}" for line in body)] if body else []
        return "\n".join(lines)
