"""Every way to wait counts exactly, and a run is the same each time."""

import time

import pytest

from bustrace.running import activity
from tests.running.support import Run, python, shell, succeeding

pytestmark = pytest.mark.usefixtures("preloading")

PYTHON_WAITS = [
    "time.sleep(0.003)",
    "threading.Event().wait(0.003)",
    "lock = threading.Lock(); lock.acquire(); lock.acquire(timeout=0.003)",
    "with (it := threading.Condition()): it.wait(0.003)",
    "select.select([os.pipe()[0]], [], [], 0.003)",
    "select.poll().poll(3)",
    "select.epoll().poll(0.003)",
    "asyncio.run(asyncio.sleep(0.003))",
    "(it := threading.Timer(0.003, int)).start(); it.join()",
    "subprocess.run(['sleep', '0.003'])",
    "subprocess.run(['sleep', '0.003'], timeout=5)",
    "subprocess.run([shutil.which('sleep'), '0.003'], env={})",
    "subprocess.run(['env', '-i', 'LD_PRELOAD=', shutil.which('sleep'), '0.003'])",
    "os.waitpid(os.posix_spawnp('sleep', ['sleep', '0.003'], {}), 0)",
    "os.system('sleep 0.001; sleep 0.002')",
    "os.system('sleep 0.003 & sleep 0.002 & sleep 0.001; wait')",
    "multiprocessing.Semaphore(0).acquire(timeout=0.003)",
    "list(ThreadPoolExecutor(4).map(time.sleep, [0.001] * 12))",
]


def test_python_s_waits():
    imports = "import asyncio, multiprocessing, select, shutil\n"
    imports += "from concurrent.futures import ThreadPoolExecutor\n"
    run = succeeding(python(imports + "\nsend(0)\n".join(["", *PYTHON_WAITS, ""])))
    # multiprocessing cuts its deadline to whole microseconds.
    wanted = dict.fromkeys(PYTHON_WAITS, pytest.approx(3000, abs=1))
    assert dict(zip(PYTHON_WAITS, run.gaps, strict=True)) == wanted
    assert run.notes == ""


def test_asyncio_counts_a_whole_number_of_milliseconds_as_it_is():
    # On any clock, Python's own rounding adds a millisecond to some others, such as 9 and 13.
    waits = [1, 2, 5, 7, 10, 11, 12, 14, 15, 20, 25] * 2
    code = f"""
        import asyncio
        async def main():
            for wait in {waits}:
                send(0); await asyncio.sleep(wait / 1000)
            send(0)
        asyncio.run(main())
    """
    assert succeeding(python(code)).gaps == [1000 * it for it in waits]


@pytest.mark.parametrize("body", ["pass", "await asyncio.sleep(0)", "time.sleep(10e-6)"])
def test_a_loop_on_the_clock_of_an_event_loop_is_not_short(body):
    code = f"""
        import asyncio
        async def main():
            send(0, 0x41, 0); end = time.monotonic() + 250e-6
            while time.monotonic() < end: {body}
            send(0)
        asyncio.run(main())
    """
    run = succeeding(python(code))
    assert (run.errors, run.gaps[0] in (250, 251)) == (set(), True)


C_PROGRAM = """
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/i2c-dev.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <threads.h>
#include <unistd.h>
int fd;
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
struct timespec span = {0, 3000000}, instant;
void send(char pointer) { assert(write(fd, &pointer, 1) == 1); }
struct timespec *soon(clockid_t clock) {
    clock_gettime(clock, &instant);
    instant.tv_nsec += span.tv_nsec;
    return &instant;
}
%s
int main(void) {
    fd = open("/dev/i2c-777", O_RDWR);
    ioctl(fd, I2C_SLAVE, 0x74);
    %s
    return 0;
}
"""
C_WAITS = [
    "usleep(3000)",
    "nanosleep(&span, NULL)",
    "thrd_sleep(&span, NULL)",
    "clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, soon(CLOCK_REALTIME), NULL)",
    "assert(poll(NULL, 0, 3) == 0)",
    "assert(ppoll(NULL, 0, &span, NULL) == 0)",
    "struct timeval left = {0, 3000}; select(0, NULL, NULL, NULL, &left); assert(!left.tv_usec)",
    "struct epoll_event event; assert(epoll_wait(epoll_create1(0), &event, 1, 3) == 0)",
    "sem_t it; sem_init(&it, 0, 0); assert(sem_timedwait(&it, soon(CLOCK_REALTIME)) == -1)",
    "pthread_mutex_lock(&mutex); "
    "assert(pthread_cond_timedwait(&condition, &mutex, soon(CLOCK_REALTIME)) == ETIMEDOUT)",
    "assert(pthread_cond_clockwait(&condition, &mutex, CLOCK_MONOTONIC, soon(CLOCK_MONOTONIC)))",
    "assert(pthread_mutex_timedlock(&mutex, soon(CLOCK_REALTIME)) == ETIMEDOUT)",
    "int word = 0; syscall(SYS_futex, &word, FUTEX_WAIT, 0, &span); assert(errno == ETIMEDOUT)",
]


@pytest.mark.parametrize("flags", [[], ["-O2", "-D_FORTIFY_SOURCE=2", "-D_FILE_OFFSET_BITS=64"]])
def test_c_s_waits(flags, compiled):
    body = "; send(0); ".join(["", *C_WAITS, ""])
    run = succeeding([compiled(C_PROGRAM % ("", body), "-pthread", *flags)])
    assert dict(zip(C_WAITS, run.gaps, strict=True)) == dict.fromkeys(C_WAITS, 3000)


@pytest.mark.parametrize(("wait", "errors"), [("0.00025", set()), ("0.00022", {"otp-busy"})])
def test_the_time_to_start_a_process_is_no_wait(wait, errors, tool):
    tool("i2cset")
    burn = "i2cset -y 777 0x74 0x00 0x43 0xD4 i"
    assert succeeding(shell(f"{burn}; sleep {wait}; {burn}")).errors == errors


@pytest.mark.parametrize("body", ["pass", "time.sleep(0)"])
def test_a_loop_on_the_clock_ends_on_time(body):
    loop = f"end = time.monotonic() + 300e-6\nwhile time.monotonic() < end: {body}"
    assert succeeding(python(f"send(0)\n{loop}\nsend(0)")).gaps[0] in (300, 301)


def test_computing_and_reading_the_clock_take_no_time():
    work = "import json, logging; [time.time() for _ in range(20_000)]"
    assert succeeding(python(f"send(0); {work}; send(0)")).gaps[0] < 3


def test_a_pool_of_processes_works_side_by_side():
    code = """
        import multiprocessing
        with multiprocessing.Pool(3) as pool:
            send(0); pool.map(time.sleep, [0.001] * 9, 1); send(0)
    """
    assert succeeding(python(code)).gaps == [3000]


def test_the_clocks_begin_alike_and_a_day_passes_at_once(capfd):
    succeeding(shell("date -u +%FT%T; sleep 86400; date -u +%FT%T"), timeout=20)
    assert capfd.readouterr().out.split() == ["2025-01-01T00:00:00", "2025-01-02T00:00:00"]


def test_a_wait_ends_when_another_thread_or_process_ends_it():
    code = """
        import asyncio, queue, select
        def later(action): threading.Timer(0.002, action).start()
        def stop(*_): raise KeyboardInterrupt
        send(0)
        later((event := threading.Event()).set); assert event.wait(5); send(0)
        later(lambda: jobs.put(1)); (jobs := queue.Queue()).get(); send(0)
        child = subprocess.Popen("sleep 0.002; echo", shell=True, stdout=subprocess.PIPE)
        assert select.select([child.stdout], [], [], 5)[0]; send(0)
        signal.signal(signal.SIGUSR1, stop)
        for wait in (lambda: time.sleep(5), threading.Event().wait, select.poll().poll):
            subprocess.Popen(f"sleep 0.002; kill -USR1 {os.getpid()}", shell=True)
            try: wait()
            except KeyboardInterrupt: send(0)
        asyncio.run(asyncio.wait_for(asyncio.to_thread(time.sleep, 0.002), 5)); send(0)
    """
    assert succeeding(python(code)).gaps == [2000] * 7


def test_c_threads_are_woken_and_cancelled(compiled):
    workers = """
        void *waiter(void *pointer) {
            pthread_mutex_lock(&mutex);
            pthread_cond_wait(&condition, &mutex);
            send((long)pointer);
            pthread_mutex_unlock(&mutex);
            return NULL;
        }
        void *sleeper(void *unused) { sleep(5); send(7); return unused; }
    """
    body = """
        pthread_t threads[4];
        for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, waiter, (void *)(i + 1));
        pthread_create(&threads[3], NULL, sleeper, NULL);
        usleep(1000); pthread_cond_signal(&condition);
        usleep(1000); send(0); pthread_cond_broadcast(&condition);
        pthread_cancel(threads[3]);
        for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    """
    run = succeeding([compiled(C_PROGRAM % (workers, body), "-pthread")])
    assert [message.data for message in run.messages] == ["01", "00", "02", "03"]
    assert run.bus.now < 0.003


def test_a_call_that_fails_leaves_its_arguments_as_the_kernel_does(compiled):
    handler = "#include <signal.h>\nvoid on_child(int number) { (void)number; }"
    body = """
        int ends[2], word = 1;
        fd_set set;
        sem_t none;
        struct timeval left = {5, 0}, negative = {-1, 0};
        assert(pipe(ends) == 0 && sem_init(&none, 0, 0) == 0);
        signal(SIGCHLD, on_child);
        if (!fork()) { sleep(1); return 0; }
        FD_ZERO(&set); FD_SET(ends[0], &set);
        assert(select(ends[0] + 1, &set, NULL, NULL, &left) == -1 && errno == EINTR);
        assert(FD_ISSET(ends[0], &set) && left.tv_sec + left.tv_usec / 1e6 > 3.999);
        assert(select(ends[0] + 1, &set, NULL, NULL, &negative) == -1 && errno == EINVAL);
        assert(FD_ISSET(ends[0], &set) && negative.tv_sec == -1);
        assert(select(ends[0] + 1, &set, NULL, NULL, &left) == 0 && !FD_ISSET(ends[0], &set));
        assert(syscall(SYS_futex, &word, FUTEX_WAIT, 0, &span) == -1 && errno == EAGAIN);
        span.tv_nsec = -1;
        assert(sem_timedwait(&none, &span) == -1 && errno == EINVAL);
        pthread_mutex_lock(&mutex);
        assert(pthread_mutex_timedlock(&mutex, &span) == EINVAL);
    """
    succeeding([compiled(C_PROGRAM % (handler, body), "-pthread")])


def test_a_thread_that_yields_in_a_loop_lets_the_other_run(compiled):
    worker = "volatile int done; void *work(void *it) { send(0); done = 1; return it; }"
    body = "pthread_t it; pthread_create(&it, NULL, work, NULL); while (!done) sched_yield();"
    run = succeeding([compiled(C_PROGRAM % (worker, body), "-pthread")])
    assert (len(run.messages), run.notes) == (1, "")


def traffic_of_several_runs(command):
    runs = [succeeding(command).messages for _ in range(4)]
    return {tuple((message.time, message.data) for message in run) for run in runs}


def test_racing_c_threads_give_one_run(compiled):
    worker = """
        void *work(void *pointer) {
            for (int i = 0; i < 5; i++) {
                pthread_mutex_lock(&mutex); send((long)pointer); pthread_mutex_unlock(&mutex);
                send((long)pointer + 4);
            }
            return NULL;
        }
    """
    body = """
        pthread_t threads[4];
        for (long i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, (void *)i);
        for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    """
    (traffic,) = traffic_of_several_runs([compiled(C_PROGRAM % (worker, body), "-pthread")])
    assert len(traffic) == 40


def test_racing_processes_and_python_threads_give_one_run():
    code = """
        def work(pointer):
            for name in {"a", "bb", "ccc"}:
                send(pointer); time.sleep(len(name) * 1e-5)
        child = os.fork()
        threads = [threading.Thread(target=work, args=[2 * it + bool(child)]) for it in range(3)]
        for thread in threads: thread.start()
        for thread in threads: thread.join()
        if child: os.wait()
    """
    (traffic,) = traffic_of_several_runs(python(code))
    assert len(traffic) == 18


def test_a_thread_that_spins_until_another_acts_does_not_hang_the_run(monkeypatch):
    monkeypatch.setattr(activity, "PATIENCE", 0.1)
    code = """
        done = []
        threading.Timer(0.001, lambda: done.append(send(0))).start()
        while not done: pass
    """
    run = succeeding(python(code))
    assert len(run.messages) == 1
    assert "the next run may differ" in run.notes


def test_a_wait_for_ever_lasts_until_the_timeout():
    began = time.monotonic()
    run = Run(["sleep", "infinity"], timeout=0.3)
    assert run.ending.failure == "the program was stopped after the timeout of 0.3 s"
    assert (time.monotonic() - began > 0.3, run.bus.now < 0.001) == (True, True)


def test_a_real_timer_is_named():
    run = succeeding(python("signal.setitimer(signal.ITIMER_REAL, 100)"))
    assert "setitimer, whose time is real" in run.notes
