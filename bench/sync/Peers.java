import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.*;

/** Peers NAME THREADS STEPS: the workloads of workloads.cc on the JDK's classes, once compiled. */
public final class Peers {
    private static final int WRITE_PERIOD = 100, PERMITS = 2, QUEUE_CAPACITY = 64, STRIPES = 64;
    private static final long KEY_STRIDE = 40503;
    private static final int WARM_UPS = 2;

    private interface Step {
        void run(int thread, int step) throws Exception;
    }

    @SuppressWarnings("serial")
    private static final class Flag extends AbstractQueuedSynchronizer {
        @Override
        protected boolean tryAcquire(int unused) {
            return compareAndSetState(0, 1);
        }

        @Override
        protected boolean tryRelease(int unused) {
            setState(0);
            return true;
        }
    }

    private final int threads, steps;
    private long count, first, second;
    private volatile int turn;

    private Peers(int threads, int steps) {
        this.threads = threads;
        this.steps = steps;
    }

    private static void require(boolean holds) {
        if (!holds) throw new IllegalStateException("wrong result");
    }

    private Step countUnder(Lock lock) {
        return (thread, i) -> {
            lock.lock();
            count++;
            lock.unlock();
        };
    }

    private Step monitor() {
        return (thread, i) -> {
            synchronized (this) {
                count++;
            }
        };
    }

    private Step synchronizer() {
        Flag flag = new Flag();
        return (thread, i) -> {
            flag.acquire(1);
            count++;
            flag.release(1);
        };
    }

    private Step striped() {
        Lock[] stripes = new Lock[STRIPES];
        java.util.Arrays.setAll(stripes, i -> new ReentrantLock());
        return (thread, i) -> {
            Lock lock = stripes[(int) ((i + (long) thread * steps) * KEY_STRIDE % STRIPES)];
            lock.lock();
            lock.unlock();
        };
    }

    private Step condition() {
        Lock lock = new ReentrantLock();
        Condition changed = lock.newCondition();
        return (thread, i) -> {
            lock.lock();
            while (count % 2 != thread) changed.await();
            count++;
            changed.signal();
            lock.unlock();
        };
    }

    private Step rwlock() {
        ReadWriteLock both = new ReentrantReadWriteLock();
        return (thread, i) -> {
            boolean writes = i % WRITE_PERIOD == 0;
            Lock lock = writes ? both.writeLock() : both.readLock();
            lock.lock();
            if (writes) first = second = i;
            else require(first == second);
            lock.unlock();
        };
    }

    private Step stamped() {
        StampedLock lock = new StampedLock();
        return (thread, i) -> {
            if (i % WRITE_PERIOD == 0) {
                long stamp = lock.writeLock();
                first = second = i;
                lock.unlockWrite(stamp);
                return;
            }
            long stamp = lock.tryOptimisticRead();
            boolean whole = first == second;
            if (!lock.validate(stamp)) {
                stamp = lock.readLock();
                whole = first == second;
                lock.unlockRead(stamp);
            }
            require(whole);
        };
    }

    private Step semaphore() {
        Semaphore semaphore = new Semaphore(PERMITS);
        return (thread, i) -> {
            semaphore.acquire();
            semaphore.release();
        };
    }

    private Step barrier() {
        CyclicBarrier barrier = new CyclicBarrier(threads);
        return (thread, i) -> barrier.await();
    }

    private Step latch() {
        CountDownLatch[] latches = new CountDownLatch[steps];
        java.util.Arrays.setAll(latches, i -> new CountDownLatch(threads));
        return (thread, i) -> {
            latches[i].countDown();
            latches[i].await();
        };
    }

    private Step park() {
        AtomicReferenceArray<Thread> handles = new AtomicReferenceArray<>(2);
        return (thread, i) -> {
            if (i == 0) handles.set(thread, Thread.currentThread());
            while (handles.get(1 - thread) == null) Thread.yield();
            while (turn != thread) LockSupport.park();
            turn = 1 - thread;
            LockSupport.unpark(handles.get(1 - thread));
        };
    }

    private Step queue() {
        BlockingQueue<Object> queue = new ArrayBlockingQueue<>(QUEUE_CAPACITY);
        return (thread, i) -> {
            if (thread % 2 == 1) queue.put(this);
            else queue.take();
        };
    }

    private Step stepOf(String name) {
        return switch (name) {
            case "lock" -> countUnder(new ReentrantLock());
            case "fair" -> countUnder(new ReentrantLock(true));
            case "monitor" -> monitor();
            case "synchronizer" -> synchronizer();
            case "striped" -> striped();
            case "condition" -> condition();
            case "rwlock" -> rwlock();
            case "stamped" -> stamped();
            case "semaphore" -> semaphore();
            case "barrier" -> barrier();
            case "latch" -> latch();
            case "park" -> park();
            case "queue" -> queue();
            default -> throw new IllegalArgumentException("no workload " + name);
        };
    }

    private void work(Step step, int thread) {
        try {
            for (int i = 0; i < steps; i++) step.run(thread, i);
        } catch (Exception error) {
            error.printStackTrace();
            System.exit(1);
        }
    }

    private double measure(String name) throws InterruptedException {
        Step step = stepOf(name);
        Thread[] crew = new Thread[threads];
        java.util.Arrays.setAll(crew, thread -> new Thread(() -> work(step, thread)));
        long start = System.nanoTime();
        for (Thread member : crew) member.start();
        for (Thread member : crew) member.join();
        return (System.nanoTime() - start) / 1e9;
    }

    public static void main(String[] arguments) throws InterruptedException {
        int threads = Integer.parseInt(arguments[1]), steps = Integer.parseInt(arguments[2]);
        for (int i = 0; i < WARM_UPS; i++) new Peers(threads, steps).measure(arguments[0]);
        System.out.println(new Peers(threads, steps).measure(arguments[0]));
    }
}
