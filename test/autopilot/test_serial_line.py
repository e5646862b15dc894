import os
from concurrent.futures import ThreadPoolExecutor

from uav_deploy_ros.autopilot.serial_line import SerialLine


def test_a_radio_that_takes_nothing_holds_up_no_sender():
    ours, theirs = os.openpty()
    line = SerialLine(f"serial://{os.ttyname(theirs)}:57600", lambda _: None)
    with ThreadPoolExecutor() as pool:
        try:
            pool.submit(lambda: [line.send(b"x" * 200) for _ in range(2000)]).result(timeout=30)
            assert os.read(ours, 3) == b"xxx"
        finally:
            os.close(ours)
    line.close()
    os.close(theirs)
