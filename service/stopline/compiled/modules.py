"""What is compiled: the way of an event to its verdict.

mypyc loses the field types of a msgspec or pydantic class, so none of these modules may declare one. Nor may a run's
state hold a lambda of theirs, which could not be copied.
"""

MYPY_VERSION = "2.5.0"  # no other will do: each has its own faults, and the tests ran on this one

_BY_PACKAGE = {
    "engine": """
        assessment assessment_signals backlog builds bulk bulk_bare bulk_sources bursts component counting decider
        describe estimates failure_log fold forecasts history latest ledger monitors observation offline path positions
        recent_failures repeats rounds run signals signatures source source_events sources step_log verdicts
    """,
    "hosts": "apply kafka.bulk kafka.processor",
    "presentation": "estimates numbers summary summary_notes",
    "rules": "evidence growth_evidence",
    "stats": """
        chart clustering diagnostics dispersion fitted fitting forecast history interval_curves mle.exponential_family
        mle.logarithmic models.base models.by_name models.flexible models.simple sample sequential.horizon
        sequential.mixture sequential.places
    """,
}
MODULES = [f"stopline.{package}.{name}" for package, names in _BY_PACKAGE.items() for name in names.split()]

# What compiled classes can do only if mypyc is told, since each costs speed. A `serializable` one can be copied.
CLASSES_BY_ABILITY = {
    "allow_interpreted_subclasses": "Evidence Ledger",
    "serializable": """
        Assessment Bursts ClusterWatch Counting Decider Estimates FailureLog Fold GrowthEvidence Monitors Path
        RecentFailures Sample Signatures
    """,
    "weakrefs": "Assessment Component",
}
