#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

readonly ROCKSDB_KEYS=50000

db_bench_with() {
    hosted db_bench --db=db --num=$ROCKSDB_KEYS --compression_type=none --seed=1 \
        --threads=$((4 * scale)) "$@" >db_bench.log
}

expect_every_key_found() {
    local found
    found=$(figure db_bench.log '.*\(([0-9]+ of [0-9]+) found\)')
    expect "keys found" "${found#* of }" "${found% of *}"
}

# A small write buffer makes the background threads flush and compact meanwhile.
check_db_bench() {
    db_bench_with --benchmarks=fillseq,readwhilewriting --write_buffer_size=1000000 --reads=20000
    expect_every_key_found
    expect "keys in the database" $ROCKSDB_KEYS "$(ldb --db=db --hex scan --no_value | wc -l)"
    expect "the database's consistency" OK "$(ldb --db=db checkconsistency)"
}

make_rocksdb() {
    db_bench --db="$1" --num=$ROCKSDB_KEYS --compression_type=none --benchmarks=fillseq,compact
}

time_db_bench_reads() {
    cp -r "$(input rocksdb make_rocksdb)" db
    db_bench_with --benchmarks=readrandom --use_existing_db --duration="$(whole_seconds)"
    expect_every_key_found
    print_rate db_bench.log 'readrandom .* ([0-9]+) ops/sec'
}

time_db_bench_writes() {
    db_bench_with --benchmarks=fillrandom --duration="$(whole_seconds)"
    print_rate db_bench.log 'fillrandom .* ([0-9]+) ops/sec'
}

time_cache_bench() {
    hosted cache_bench --threads=$((8 * scale)) --cache_size=8000000 --value_bytes=256 \
        --ops_per_thread=$((milliseconds * 200)) >cache_bench.log
    print_rate cache_bench.log '.*Rough parallel ops/sec = ([0-9]+)'
}

add_check db_bench db_bench check_db_bench
add_speed db_bench-read "RocksDB, random reads" time_db_bench_reads
add_speed db_bench-write "RocksDB, random writes" time_db_bench_writes
add_speed cache_bench "RocksDB's block cache" time_cache_bench
