import asyncio

from gateway.web._admission import AdmissionControl


async def test_a_crowd_passes_in_order_and_those_who_leave_hold_nobody_up():
    admission, passed = AdmissionControl(), []

    async def enter(number):
        if waiter := admission.admit():
            await waiter
        passed.append(number)

    tasks = [asyncio.create_task(enter(number)) for number in range(500)]
    await asyncio.sleep(0)
    at_once = len(passed)
    for task in tasks[100:300]:
        task.cancel()
    await asyncio.wait(tasks)

    assert 0 < at_once < 100
    assert passed == [*range(100), *range(300, 500)]


async def test_one_at_a_time_never_waits():
    admission = AdmissionControl()

    for _ in range(500):
        assert admission.admit() is None
        await asyncio.sleep(0)
