"""An ordinary Temporal worker, which knows nothing of Outlast."""
import asyncio
import json
import os
import sys
from datetime import timedelta

from temporalio import activity
from temporalio.client import Client
from temporalio.exceptions import ApplicationError
from temporalio.worker import Worker

FOLDER = os.environ["TEST_FOLDER"]


def effect(what):
    info = activity.info()
    with open(os.path.join(FOLDER, "effects"), "a") as effects:
        effects.write(json.dumps({"run": info.workflow_id, "what": what, "attempt": info.attempt}) + "\n")


@activity.defn
async def echo(value):
    effect(f"echo {value}")
    return value


@activity.defn
async def no_argument():
    return "called"


@activity.defn
async def flaky(request):
    effect("flaky")
    if activity.info().attempt <= request["failures"]:
        raise KeyError("model")
    return activity.info().attempt


@activity.defn
async def patient():
    raise ApplicationError("Not yet.", float("nan"), type="not_yet")


@activity.defn
async def decline():
    effect("decline")
    details = {"issues": "none", "fix": 7, "pause": {"attempt": 1}}
    raise ApplicationError("No funds.", details, type="card_declined", non_retryable=True)


@activity.defn
async def nan():
    return {"loss": float("nan")}


@activity.defn
async def slow():
    await asyncio.sleep(60)


@activity.defn
async def deaf():
    effect("deaf")
    await asyncio.sleep(100)


@activity.defn
async def silent():
    await asyncio.sleep(60)


@activity.defn
async def beating():
    effect("beating")
    try:
        for _ in range(2000):
            activity.heartbeat({"idle": 5, "progress": float("nan")})
            await asyncio.sleep(0.1)
    except asyncio.CancelledError:
        await asyncio.sleep(0.3)
        effect("stopped")
        raise


@activity.defn
async def gated():
    if not os.path.exists(os.path.join(FOLDER, "gate-python-up")):
        raise RuntimeError("The service is down.")
    return "up"


async def main():
    client = await Client.connect(os.environ["TEMPORAL_ADDRESS"])
    activities = [echo, no_argument, flaky, patient, decline, nan, slow, deaf, silent, beating, gated]
    throttle = timedelta(milliseconds=200)
    async with Worker(client, task_queue=sys.argv[1], activities=activities, max_heartbeat_throttle_interval=throttle):
        print("worker ready", flush=True)
        # It ends with the test's process, which holds the other end.
        await asyncio.get_running_loop().run_in_executor(None, sys.stdin.read)


asyncio.run(main())
