"""Threads contend for the interpreter lock, a queue and SQLite's mutexes; then a pool forks."""

import hashlib
import multiprocessing
import queue
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

THREADS = 4
ITEMS = 4000


def digest(number: int) -> int:
    # Hashing this much releases the interpreter lock.
    return hashlib.sha256(number.to_bytes(4, "big") * 1024).digest()[0]


def sum_through_queue() -> int:
    items: queue.Queue[int | None] = queue.Queue(maxsize=16)
    lock = threading.Lock()
    database = sqlite3.connect(":memory:", check_same_thread=False)
    database.execute("CREATE TABLE digests (value)")

    def consume() -> None:
        while (item := items.get()) is not None:
            value = digest(item)
            with lock:
                database.execute("INSERT INTO digests VALUES (?)", (value,))

    with ThreadPoolExecutor(THREADS) as pool:
        consumers = [pool.submit(consume) for _ in range(THREADS)]
        for item in [*range(ITEMS), *[None] * THREADS]:
            items.put(item)
        for consumer in consumers:
            consumer.result()
    return database.execute("SELECT sum(value) FROM digests").fetchone()[0]


def sum_in_children() -> int:
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return sum(pool.map(digest, range(ITEMS)))


if __name__ == "__main__":
    sums = {sum(map(digest, range(ITEMS))), sum_through_queue(), sum_in_children()}
    print("ok" if len(sums) == 1 else f"the sums differ: {sums}")
