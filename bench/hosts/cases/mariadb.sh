#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

readonly MARIADB_ROWS=10000 MARIADB_CLIENTS=4 MARIADB_INCREMENTS=500
readonly MARIADB_OPTIONS=(--innodb-log-file-size=16M --innodb-flush-log-at-trx-commit=0)

sql() {
    mariadb --no-defaults --socket="$PWD/mariadb.sock" --user=root --skip-column-names "$@"
}

mariadb_is_ready() {
    sql -e 'SELECT 1'
}

start_mariadb() {
    start_server mariadb_is_ready mariadbd --no-defaults --datadir="$1" --user="$(id -un)" \
        --skip-networking --socket="$PWD/mariadb.sock" --tmpdir="$PWD" "${MARIADB_OPTIONS[@]}"
}

oltp() {
    sysbench oltp_read_write --mysql-socket="$PWD/mariadb.sock" --mysql-user=root \
        --table-size=$MARIADB_ROWS --rand-type=uniform "$@"
}

make_mariadb() {
    # shellcheck disable=SC2034 # start_server reads it
    local settings=()
    trap 'end_descendants $BASHPID' EXIT
    mariadb-install-db --no-defaults --datadir="$1" --skip-test-db \
        --auth-root-authentication-method=normal "${MARIADB_OPTIONS[@]}"
    start_mariadb "$1"
    sql -e 'CREATE DATABASE sbtest; CREATE TABLE sbtest.counter (n INT) AS SELECT 0 AS n'
    oltp prepare
    stop_server
}

# Each transaction puts back the row that it deletes.
run_oltp() {
    cp -r "$(input mariadb make_mariadb)" data
    start_mariadb "$PWD/data"
    oltp --threads=$((8 * scale)) --time="$(whole_seconds)" run >client.log
    (($(figure client.log ' *transactions: *([0-9]+)') > 0)) || fail "no transaction finished"
    expect rows $MARIADB_ROWS "$(sql -e 'SELECT count(*) FROM sbtest.sbtest1')"
}

check_mariadb() {
    run_oltp
    local clients=() client
    for _ in $(seq $MARIADB_CLIENTS); do
        printf 'UPDATE sbtest.counter SET n = n + 1;%.0s\n' $(seq $MARIADB_INCREMENTS) | sql &
        clients+=($!)
    done
    for client in "${clients[@]}"; do wait "$client"; done
    expect "the counter" $((MARIADB_CLIENTS * MARIADB_INCREMENTS)) \
        "$(sql -e 'SELECT n FROM sbtest.counter')"
    expect "the table's state" OK "$(sql -e 'CHECK TABLE sbtest.sbtest1' | cut -f 4)"
    stop_server
}

time_mariadb() {
    run_oltp
    stop_server
    print_rate client.log ' *transactions: *[0-9]+ *\(([0-9.]+) per sec'
}

add_check mariadb mariadbd check_mariadb
add_speed mariadb "MariaDB under sysbench OLTP" time_mariadb
