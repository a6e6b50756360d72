import asyncio

from gateway.web._admission import AdmissionControl


async def test_a_crowd_passes_in_order_and_those_who_leave_hold_nobody_up():
    admission, passed = AdmissionControl(), []

    async def enter(number):
        await admission.admit()
        passed.append(number)

    tasks = [asyncio.create_task(enter(number)) for number in range(1000)]
    await tasks[0]
    at_once = len(passed)
    for task in tasks[300:600]:
        task.cancel()
    await asyncio.wait(tasks)

    assert 1 < at_once < 300
    assert passed == [*range(300), *range(600, 1000)]


async def test_after_a_crowd_arrivals_gather_and_once_it_is_quiet_each_passes_at_once():
    admission = AdmissionControl()
    await asyncio.gather(*(admission.admit() for _ in range(50)))

    first = admission.admit()
    for _ in range(10):
        await asyncio.sleep(0)
    assert not first.done()
    await first

    for _ in range(100):
        alone = admission.admit()
        await asyncio.sleep(0)
        assert alone.done()
