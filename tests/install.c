#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 600
};

/*
 * A clone of the working tree, through a git URL. It is lent this build's objects, so that its own
 * build only links; a file that git does not carry still breaks it.
 */
static const char clone[] =
    "git init -q --bare origin.git && "
    "g() { git -C $SOURCE --git-dir=$SCRATCH/origin.git --work-tree=. -c user.name=test "
    "  -c user.email=test@example.invalid -c commit.gpgsign=false \"$@\"; } && "
    "g add -A && g commit -q --no-verify -m snapshot && git clone -q file://$SCRATCH/origin.git "
    "src && "
    "mkdir src/build && cp -r $BUILD/obj src/build && rm -rf src/build/obj/tests && "
    "touch now && find src/build -type f -exec touch -r now {} +";

#define MAKE "make -s -j2 -C src BUILD=build "

static void assert_does_its_job(const char *prefix)
{
    char *out = run_ok(DEADLINE,
                       "PATH=\"$SCRATCH/%s/bin:$PATH\"; lockstat run -- lockstat probe 2>&1 && "
                       "lockstat doctor --format json && "
                       "MANPATH=\"$SCRATCH/%s/share/man\" man -w lockstat lockstat-ab liblockstat",
                       prefix, prefix)
                    .out;
    char library[256];
    snprintf(library, sizeof library, "%s/%s/lib/lockstat/liblockstat.so", scratch_folder(),
             prefix);
    expect_text(out, "wait_in_vain");
    expect_text(out, library);
    expect_text(out, "libunwind works");
}

Test(install, from_a_clone_and_from_the_package_with_the_checkout_deleted)
{
    run_ok(DEADLINE, "%s", clone);
    run_ok(DEADLINE, "(umask 077; " MAKE "install PREFIX=$SCRATCH/prefix) && "
                     "[ -z \"$(find prefix ! -perm -044)\" ] && " MAKE "deb DEB_FOLDER=$SCRATCH");

    /* Uninstalling takes all that installing gave, and nothing else, and needs no build. */
    char *left =
        run_ok(DEADLINE, "mkdir -p 'a stage/opt/x/bin' && touch 'a stage/opt/x/bin/other' && " MAKE
                         "install DESTDIR=\"$SCRATCH/a stage\" PREFIX=/opt/x >log && "
                         "test -x 'a stage/opt/x/bin/lockstat' && rm -r src/build && " MAKE
                         "uninstall DESTDIR=\"$SCRATCH/a stage\" PREFIX=/opt/x >log && "
                         "find 'a stage' ! -type d -o -name '*lockstat*'")
            .out;
    cr_assert_str_eq(left, "a stage/opt/x/bin/other\n");

    run_ok(DEADLINE, "rm -rf src origin.git && dpkg-deb -x lockstat_*.deb root");
    assert_does_its_job("prefix");
    assert_does_its_job("root/usr");
    struct command_result control = run_ok(DEADLINE, "dpkg-deb -f lockstat_*.deb");
    expect_text(control.out, "libdw1");
    expect_text(control.out, "libunwind8");
    cr_assert_str_empty(run_ok(DEADLINE, "dpkg-deb -c lockstat_*.deb | sed '/ root.root /d'").out);
}

Test(install, the_manual_is_clean_and_has_every_command_flag_and_setting)
{
    struct command_result run = run_ok(
        DEADLINE,
        "set -e; page() { groff -man -ww -Tascii -P-cbou -rLL=500n $BUILD/man/$1; }; "
        "page lockstat.1 >main; page liblockstat.7 >library; "
        "for name in $(LOCKSTAT_X=1 LD_PRELOAD=$LIB $CLI probe 2>&1 | grep -o "
        "'LOCKSTAT_[A-Z_]\\{2,\\}'); "
        "do grep -q $name library; echo $name; done; "
        "for command in $($CLI complete -- ''); do grep -qw $command main; "
        "  page lockstat-$command.1 >page; grep -q EXAMPLES page; "
        "  for flag in $($CLI help $command | grep -oE '^ +(-., )?--[a-z-]+' | grep -o -- '--.*'); "
        "  do grep -q -- $flag page; echo $command $flag; done; done");
    cr_assert_str_empty(run.err);
    expect_text(run.out, "LOCKSTAT_POLICY");
    expect_text(run.out, "ab --metric");
}

Test(install, bash_completes_commands_flags_and_values)
{
    const char *const rows[][2] = {
        {"do", "doctor"},
        {"pro", ""},
        {"--v", "--version"},
        {"help di", "diff"},
        {"ab --me", "--metric"},
        {"ab --policies biased,aq", "biased,aqs biased,aqs-fair"},
        {"run -p ad", "adaptive"},
        {"diff --format = j", "json"},
        {"diff --format =", "text json"},
        {"diff --format = json sav", "saved.json"},
        {"ab --input sav", "saved.json"},
        {"ab --runs 3 -- unalia", "unalias"},
        {"ab -- ls --me", ""},
        {"nonsense x", ""},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        char *out = run_ok(DEADLINE,
                           "touch saved.json; . $SOURCE/packaging/completion.bash; "
                           "COMP_WORDS=(lockstat %s); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); "
                           "_lockstat $CLI; printf %%s \"${COMPREPLY[*]}\"",
                           rows[i][0])
                        .out;
        cr_expect_str_eq(out, rows[i][1], "%s gave '%s'", rows[i][0], out);
    }
    run_ok(DEADLINE, "LD_PRELOAD=$LIB $CLI probe & wait; $CLI complete -- report '' | grep -x $!");
}
