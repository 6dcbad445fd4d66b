"""Running a rule set on a whole tower."""

from collections.abc import Sequence

from cloudwind.kinds.tower.exclusions import exclude
from cloudwind.kinds.tower.measurements import Measurements
from cloudwind.kinds.tower.published_rules import PublishedRules
from cloudwind.kinds.tower.qc_settings import Exclusion, QcSettings
from cloudwind.kinds.tower.refined_rules import RefinedRules
from cloudwind.kinds.tower.sensors import DIRECTION, SPEED, Quantity
from cloudwind.kinds.tower.verdicts import Verdicts


def run_tests(tower: Measurements, qc: QcSettings, exclusions: Sequence[Exclusion] = ()) -> dict[Quantity, Verdicts]:
    verdicts = {q: Verdicts(tower.values[q], qc) for q in (SPEED, DIRECTION) if q in tower.sensors}
    rules = (RefinedRules if qc.rules == "refined" else PublishedRules)(tower, qc, verdicts)
    for quantity, own in verdicts.items():
        for index in range(len(tower.sensors[quantity])):
            tests = rules.speed_tests(index) if quantity is SPEED else rules.direction_tests(index)
            for name, test in tests.items():
                if getattr(qc, name).enabled:
                    own.add(name, index, test())
    for name, test_all in rules.tower_tests().items():
        for quantity, index, flags in test_all() if getattr(qc, name).enabled else ():
            verdicts[quantity].add(name, index, flags)
    for exclusion in exclusions:
        exclude(tower, exclusion, verdicts, rules.direction_at)
    return verdicts
