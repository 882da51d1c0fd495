"""An mpi4py script that runs files of mpi4py's own tests: cases.py FOLDER NAME...

Rank 0 prints each case's worst outcome on any rank, as JSON. A refusal ends only its case, and not the run.
"""

import json
import re
import sys
import traceback
import unittest

from mpi4py import MPI

from scanwave.harness.face.process import current

OUTCOMES = "passed", "skipped", "refused", "failed"


class Refusal(BaseException):
    pass


def refuse(failure):
    raise Refusal(str(failure)) if " uses " in str(failure) else AssertionError(str(failure))


class Outcomes(unittest.TestResult):
    def __init__(self):
        super().__init__()
        self.found = {}

    def note(self, test, outcome, words=""):
        name = getattr(test, "test_case", test).id()
        self.found[name] = max(self.found.get(name, (0, "")), (OUTCOMES.index(outcome), words))

    def stopTest(self, test):
        current().operators = 0  # a case that is refused leaves its own unfreed

    def addSuccess(self, test):
        self.note(test, "passed")

    def addSkip(self, test, reason):
        self.note(test, "skipped", reason)

    def addError(self, test, error):
        if error[0] is Refusal:
            self.note(test, "refused", re.sub(r", at \S+:\d+", "", str(error[1]).partition(" uses ")[2]))
        else:
            self.note(test, "failed", "".join(traceback.format_exception(*error)[-4:]))

    addFailure = addError

    def addSubTest(self, test, subtest, error):
        if error:
            self.addError(test, error)


folder, *names = sys.argv[1:]
sys.path.insert(0, folder)
sys.modules["numba.cuda"] = None  # or they would look for a GPU
current().endpoint.abort = refuse
outcomes = Outcomes()
unittest.defaultTestLoader.loadTestsFromNames(names).run(outcomes)
if every := MPI.COMM_WORLD.gather(outcomes.found):
    worst = {name: max(found.get(name, (0, "")) for found in every) for name in outcomes.found}
    print(json.dumps({name: (OUTCOMES[outcome], words) for name, (outcome, words) in worst.items()}))
