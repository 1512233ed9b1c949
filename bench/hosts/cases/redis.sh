#!/bin/bash

readonly REDIS_REQUESTS=4000

redis() {
    redis-cli -s redis.sock "$@"
}

redis_field() {
    redis info | tr -d '\r' | sed -n "s/^$1://p"
}

# Debian's Redis runs on jemalloc. This uses its I/O threads, its background threads and fork.
check_redis() {
    start_server "redis ping" redis-server --port 0 --unixsocket redis.sock --dir . --save '' \
        --io-threads 2 --io-threads-do-reads yes --appendonly yes
    redis-benchmark -s redis.sock -n $REDIS_REQUESTS -c 20 -P 10 -t incr,lpush -q >client.log 2>&1
    expect "the counter" $REDIS_REQUESTS "$(redis get counter:__rand_int__)"
    expect "the list's length" $REDIS_REQUESTS "$(redis llen mylist)"
    redis bgsave >>client.log
    while [ "$(redis_field rdb_bgsave_in_progress)" = 1 ]; do sleep 0.05; done
    expect "the background save" ok "$(redis_field rdb_last_bgsave_status)"
    expect "freeing in the background" OK "$(redis flushall async)"
    stop_server
    redis-check-rdb dump.rdb >dump.log
}

add_check redis 'redis-*' check_redis
