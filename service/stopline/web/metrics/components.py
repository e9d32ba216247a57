"""A component's samples. A count that most runs never use has no series while it is 0, to keep a scrape small."""

from stopline.contract.status import Status
from stopline.engine.component import Component
from stopline.engine.gauges import Gauges
from stopline.web.metrics import catalogue
from stopline.web.metrics.shown_rates import shown_rate
from stopline.web.metrics.text import Sample, escaped


def labels_of(component: Component) -> str:
    return f'campaign="{escaped(component.campaign)}",component="{escaped(component.name)}"'


def closed_samples(component: Component, final: Status) -> list[Sample]:
    retired = "false" if final.retired is None else "true"
    labels = f',decision="{final.decision}",reason="{final.reason}",retired="{retired}"'
    return [
        (catalogue.CLOSED, labels, component.last_heard),
        (catalogue.REJECT_RESET, "", component.clock.reject_reset_at),
    ]


def open_samples(component: Component, now: Gauges) -> list[Sample]:
    samples: list[Sample] = [
        (catalogue.VERDICT, ',decision="accept"', int(now.decision == "accept")),
        (catalogue.VERDICT, ',decision="continue"', int(now.decision == "continue")),
        (catalogue.VERDICT, ',decision="reject"', int(now.decision == "reject")),
        (catalogue.RUN_INFO, f',reason="{now.reason}",test="{now.test}",unit="{escaped(now.unit)}"', 1),
        (catalogue.GUARANTEED, "", int(now.guaranteed)),
        (catalogue.FAILURES, "", now.failures),
        (catalogue.EXPOSURE, "", now.exposure),
        (catalogue.REFUSED, "", now.refused),
        (catalogue.LINE, ',side="accept"', now.accept_line),
        (catalogue.LINE, ',side="reject"', now.reject_line),
        (catalogue.FITTED_RATE, "", now.rate),
        (catalogue.OBJECTIVE, "", now.objective),
        (catalogue.CHART_ALARMS, "", now.alarms),
        (catalogue.LAST_EVENT, "", component.last_heard),
        (catalogue.SILENT_AFTER, "", component.clock.silent_after(component)),
        (catalogue.LAST_ALARM, "", component.clock.alarm_at),
        (catalogue.REJECT_RESET, "", component.clock.reject_reset_at),
        (catalogue.RATE_SHOWN, "", shown_rate(component.run) if component.run else None),
        (catalogue.SET_ASIDE, "", now.set_aside or None),
        (catalogue.WAITING, "", now.waiting_failures or None),
    ]
    for code in now.signals:
        samples.append((catalogue.SIGNAL, f',code="{code}"', 1))
    for cause, failures in now.left_out.items():
        samples.append((catalogue.LEFT_OUT, f',cause="{cause}"', failures or None))
    if now.has_sources:
        samples += (
            (catalogue.SOURCES, ',state="open"', now.open_sources),
            (catalogue.SOURCES, ',state="awaited"', now.awaited_sources),
            (catalogue.LOST_SOURCES, "", now.lost_sources),
            (catalogue.AWAITED_SINCE, "", now.awaited_since),
        )
    for side, value, threshold in (
        (',side="accept"', now.accept_value, now.accept_threshold),
        (',side="reject"', now.reject_value, now.reject_threshold),
    ):
        if value is not None and threshold is not None:
            samples += (catalogue.EVIDENCE, side, value), (catalogue.THRESHOLD, side, threshold)
    if now.params:
        for parameter, value in now.params.items():
            samples.append((catalogue.FIT_PARAMETER, f',model="{now.model}",parameter="{parameter}"', value))
    return samples
