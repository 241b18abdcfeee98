"""Orders that are really computed, with times that a test makes up."""

from dataclasses import replace

from sievelab.engine.orders import Order
from sievelab.study.execute.replicate import DRAW
from tests.helpers.studies import deliver


def deliver_timed(ledger, order, seconds_of, count=None):
    """The first `count` replicates of an order, as if `seconds_of(cell, job)` were their times."""
    tasks = list(order.tasks())[:count]
    spans, left = [], len(tasks)
    for span in order.spans:
        if left > 0:
            spans.append(span._replace(replicates=span.replicates[:left]))
        left -= len(span.replicates)
    _, delivery = deliver(ledger, Order(spans))
    laps = {}
    for task in tasks:
        cell = ledger.plan.cells[task.cell]
        for job in (DRAW, *task.jobs):
            lap = laps.setdefault((task.cell, job), [0, 0.0])
            lap[0] += 1
            lap[1] += 1e-5 if job == DRAW else seconds_of(cell, cell.jobs[job])
    seconds = sum(total for _, total in laps.values())
    return order, replace(delivery, laps=laps, seconds=seconds, idle=0.0, is_cold=False)


def drive(ledger, schedule, threads, seconds_of):
    """Run a schedule on a made-up clock. Gives each order with its start and end, by start."""
    free, out, log, now = [0.0] * threads, [], [], 0.0
    while schedule.remaining:
        for order in schedule.orders(threads, [order for _, order, _ in out]):
            _, delivery = deliver_timed(ledger, order, seconds_of)
            start = max(min(free), now)
            free[free.index(min(free))] = end = start + delivery.seconds
            out.append((end, order, delivery))
            log.append((start, end, order))
        out.sort(key=lambda sent: sent[0])
        now, *ended = out.pop(0)
        ledger.write([], schedule.take_stops())
        schedule.finish([tuple(ended)])
    return sorted(log, key=lambda logged: logged[0])
