#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

sysbench_mutex() {
    local threads=$((8 * scale))
    hosted sysbench mutex --threads=$threads --mutex-num=4 --mutex-loops=50 run >sysbench.log
    expect "threads that finished" $threads "$(figure sysbench.log ' *total number of events: *([0-9]+)')"
    figure sysbench.log ' *total time: *([0-9.]+)s' >>seconds
}

# One run is short, so this takes sysbench's own times, which leave its start-up out.
time_sysbench_mutex() {
    repeat sysbench_mutex
    awk '{ total += $1 } END { print "rate=" NR / total }' seconds
}

time_sysbench_threads() {
    hosted sysbench threads --threads=$((8 * scale)) --thread-yields=100 --thread-locks=4 \
        --time="$(whole_seconds)" run >sysbench.log
    awk '/total time:/ { seconds = $3 + 0 } /total number of events:/ { events = $5 }
         END { print "rate=" events / seconds }' sysbench.log
}

add_check sysbench sysbench sysbench_mutex
add_speed sysbench-mutex "sysbench mutex, 4 mutexes" time_sysbench_mutex
add_speed sysbench-threads "sysbench threads, yielding under 4 mutexes" time_sysbench_threads
