import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** Monitors, parking and garbage collection, all of which the JVM builds on pthread locks. */
public class Threads {
    static final int PAIRS = 4;
    static final int ITEMS = 10_000;
    static final int ITEMS_PER_COLLECTION = 5_000;
    static final BlockingQueue<long[]> queue = new ArrayBlockingQueue<>(16);
    static long total;

    static Void produce() throws InterruptedException {
        for (int i = 1; i <= ITEMS; i++) {
            long[] item = new long[512];
            item[0] = i;
            queue.put(item);
            if (i % ITEMS_PER_COLLECTION == 0) System.gc();
        }
        return null;
    }

    static Void consume() throws InterruptedException {
        for (int i = 0; i < ITEMS; i++) {
            long value = queue.take()[0];
            synchronized (Threads.class) {
                total += value;
            }
        }
        return null;
    }

    public static void main(String[] arguments) throws Exception {
        ExecutorService pool = Executors.newCachedThreadPool();
        List<Future<Void>> tasks = new ArrayList<>();
        for (int i = 0; i < PAIRS; i++) {
            tasks.add(pool.submit(Threads::produce));
            tasks.add(pool.submit(Threads::consume));
        }
        for (Future<Void> task : tasks) task.get();
        pool.shutdown();
        System.out.println(total == PAIRS * (ITEMS + 1L) * ITEMS / 2 ? "ok" : "wrong sum " + total);
    }
}
