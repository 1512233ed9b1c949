#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

memcached_is_ready() {
    grep -q '^TCP INET:' ports
}

# The kernel picks the port, so the client can only reach this server.
load_memcached() {
    MEMCACHED_PORT_FILENAME=$PWD/ports start_server memcached_is_ready \
        memcached --listen=127.0.0.1 --port=-1 --threads=$((4 * scale)) --user="$(id -un)" \
        --memory-limit=1024
    memcaslap --servers="127.0.0.1:$(figure ports 'TCP INET: ([0-9]+)')" --threads="$scale" \
        --concurrency=$((16 * scale)) --division=16 --fixed_size=64 --verify=1.0 --win_size=1k \
        --time="$(whole_seconds)s" >client.log
    stop_server
    (($(figure client.log 'cmd_get: ([0-9]+)') > 0)) || fail "the client read nothing"
    local fault
    for fault in get_misses verify_misses verify_failed; do
        expect $fault 0 "$(figure client.log "$fault: ([0-9]+)")"
    done
}

time_memcached() {
    load_memcached
    print_rate client.log '.* TPS: ([0-9]+)'
}

add_check memcached memcached load_memcached
add_speed memcached "memcached, multi-gets and sets on loopback" time_memcached
