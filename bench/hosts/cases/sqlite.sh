#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

readonly SQLITE_ROWS=100003 # a prime, so that multiplying by 7919 shuffles the keys

# sqlite_index THREADS. With a small cache the sorter spills, which is when it uses its threads.
sqlite_index() {
    rm -f test.db
    hosted sqlite3 -init /dev/null test.db >sqlite.log <<SQL
PRAGMA threads = $1;
PRAGMA cache_size = 100;
PRAGMA synchronous = OFF;
CREATE TABLE t AS SELECT value * 7919 % $SQLITE_ROWS AS k, printf('%040d', value) AS v
    FROM generate_series(1, $SQLITE_ROWS);
CREATE INDEX by_key ON t(k, v);
SELECT count(DISTINCT k), sum(k) FROM t INDEXED BY by_key;
SQL
    expect "keys and their sum" "$SQLITE_ROWS|$((SQLITE_ROWS * (SQLITE_ROWS - 1) / 2))" \
        "$(tail -n 1 sqlite.log)"
}

check_sqlite() {
    sqlite_index 4
    expect "the database's integrity" ok "$(sqlite3 -init /dev/null test.db 'PRAGMA integrity_check')"
}

time_threaded_sqlite() {
    time_repeats sqlite_index $((4 * scale))
}

add_check sqlite3 sqlite3 check_sqlite
add_speed sqlite3 "SQLite, building an index on one thread" "time_repeats sqlite_index 0"
add_speed sqlite3-threads "SQLite, building an index with sorter threads" time_threaded_sqlite
