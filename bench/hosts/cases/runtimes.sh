#!/bin/bash
# Language runtimes and allocators, running the programs in guests/, which check their own results.
# shellcheck disable=SC2154 # support.sh sets the variables

run_guest() {
    hosted "$@" >guest.log
    expect "the last line of $1" ok "$(tail -n 1 guest.log)"
}

check_cxx() {
    run_guest "$build/bench/guests/exceptions"
}

check_python() {
    run_guest python3 "$guest_sources/threads.py"
}

check_node() {
    run_guest node "$guest_sources/workers.js"
}

check_java() {
    run_guest java -Xmx128m -XX:+UseG1GC -XX:-UsePerfData "$guest_sources/Threads.java"
}

# check_allocator LIBRARY first|last: where the allocator stands in LD_PRELOAD.
check_allocator() {
    local setting ours=''
    for setting in "${settings[@]}"; do
        [[ $setting != LD_PRELOAD=* ]] || ours=${setting#*=}
    done
    if [ "$2" = first ]; then
        settings+=("LD_PRELOAD=$1 $ours")
    else
        settings+=("LD_PRELOAD=$ours $1")
    fi
    run_guest "$build/bench/guests/allocations" "$1"
}

add_check c++ exceptions check_cxx
add_check python 'python3*' check_python
add_check node 'node*' check_node
add_check java java check_java
add_check jemalloc-first allocations "check_allocator libjemalloc.so.2 first"
add_check jemalloc-last allocations "check_allocator libjemalloc.so.2 last"
add_check tcmalloc-first allocations "check_allocator libtcmalloc_minimal.so.4 first"
add_check tcmalloc-last allocations "check_allocator libtcmalloc_minimal.so.4 last"
add_speed python "Python, threads with queues and locks" "time_repeats check_python"
