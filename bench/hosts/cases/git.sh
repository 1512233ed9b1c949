#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

readonly GIT_FILES=3000 GIT_LINES_PER_FILE=100
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1

make_repository() {
    git init -q "$1"
    seq 1 $((GIT_FILES * GIT_LINES_PER_FILE)) | split -a 4 -l $GIT_LINES_PER_FILE - "$1/part-"
    git -C "$1" add .
    git -C "$1" -c user.name=bench -c user.email=bench@example.invalid commit -qm "Add the parts"
    git -C "$1" repack -adq
}

# Each file has exactly one number that ends in 00.
git_grep() {
    hosted git -C "$1" grep --threads=$((4 * scale)) '00$' HEAD >found
    expect "matching lines" $GIT_FILES "$(wc -l <found)"
}

check_git() {
    local original
    original=$(input repository make_repository)
    hosted git -c pack.threads=4 clone -q --no-local "$original" copy
    hosted git -C copy repack -adfq --threads=4
    git -C copy fsck --strict >fsck.log 2>&1
    expect "changed files" "" "$(hosted git -C copy status --porcelain)"
    git_grep copy
}

time_git_grep() {
    local repository
    repository=$(input repository make_repository)
    time_repeats git_grep "$repository"
}

add_check git git check_git
add_speed git-grep "git grep in a packed commit" time_git_grep
