#!/bin/bash
# What the cases share. A case runs in a scratch folder of its own and stops at its first error.
# It writes what a host prints to files named *.log, whose ends are shown if it fails.
# shellcheck disable=SC2034 # the cases use these variables

source_folder=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
guest_sources=$source_folder/bench/hosts/guests
build=$(realpath -m "${BUILD:-$source_folder/build}")
settings=() scale=1 milliseconds=1000
readonly SERVER_START_SECONDS=60
export LC_ALL=C
PATH=/usr/bin:/usr/sbin:$PATH # Debian's programs, not a version manager's wrappers

fail() {
    echo "hosts: $*" >&2
    exit 1
}

# expect WHAT WANTED FOUND
expect() {
    [ "$2" = "$3" ] || fail "$1: expected '$2', found '$3'"
}

show_logs() {
    local log
    for log in *.log; do
        [ -s "$log" ] || continue
        echo "--- $log"
        tr '\r' '\n' <"$log" | tail -n 15
    done >&2
}

end_descendants() {
    local child
    for child in $(pgrep -P "$1"); do
        kill -STOP "$child" 2>/dev/null || continue # so that it starts no more
        end_descendants "$child"
        kill -KILL "$child" 2>/dev/null || true
    done
}

hosted() {
    env "${settings[@]}" "$@" 2>>host-errors.log || fail "$1 ended with status $?"
}

# A host carries on when the loader cannot preload the library, or when the library warns.
expect_no_warning() {
    ! grep -qE '^(lockstat: |ERROR: ld\.so)' host-errors.log || fail "the host was given a warning"
}

# start_server READY COMMAND...: returns once the function READY succeeds.
start_server() {
    local ready=$1 deadline=$((SECONDS + SERVER_START_SECONDS))
    env "${settings[@]}" "${@:2}" >server.log 2>>host-errors.log &
    server=$!
    until $ready >/dev/null 2>&1; do
        kill -0 "$server" 2>/dev/null || fail "$2 ended while starting"
        ((SECONDS < deadline)) || fail "$2 did not start within $SERVER_START_SECONDS s"
        sleep 0.05
    done
}

stop_server() {
    kill -TERM "$server"
    wait "$server" || fail "the server ended with status $?"
}

# input NAME MAKER: prints the path of an input, which `MAKER PATH` makes on glibc the first time.
input() {
    local path=$build/bench/inputs/$1
    if [ ! -e "$path" ]; then
        mkdir -p "$build/bench/inputs"
        $2 "$PWD/new-input" >input.log 2>&1
        mv new-input "$path.$$"
        mv -T "$path.$$" "$path"
    fi
    echo "$path"
}

# For programs that take their duration in whole seconds.
whole_seconds() {
    echo $(((milliseconds + 999) / 1000))
}

now_us() {
    echo "${EPOCHREALTIME/./}"
}

# Runs a command at least once, and again until the duration is used up.
repeat() {
    local end=$(($(now_us) + milliseconds * 1000))
    repeats=1
    "$@"
    while (($(now_us) < end)); do
        "$@"
        repeats=$((repeats + 1))
    done
}

# Prints how often the command runs in a second.
time_repeats() {
    local start
    start=$(now_us)
    repeat "$@"
    awk -v runs="$repeats" -v us=$(($(now_us) - start)) 'BEGIN { print "rate=" runs * 1e6 / us }'
}

# figure FILE REGEX: prints the group in the last line that matches.
figure() {
    local found
    found=$(sed -nE "s|$2.*|\\1|p" "$1" | tail -n 1)
    [ -n "$found" ] || fail "$1 has nothing like '$2'"
    echo "$found"
}

# print_rate FILE REGEX
print_rate() {
    local rate
    rate=$(figure "$1" "$2")
    echo "rate=$rate"
}
