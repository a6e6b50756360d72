"""`stagedoor check --live`: tries each outside dependency, and says which key to mend and how."""

from gateway.diagnosis._diagnose import diagnose
from gateway.diagnosis._report import Finding, Verdict
from gateway.diagnosis._tree import TrialUser

__all__ = ["Finding", "TrialUser", "Verdict", "diagnose"]
