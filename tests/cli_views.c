/* The text report, on a saved profile whose figures are known. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>

enum {
    DEADLINE = 60
};

static const char *report(const char *flags)
{
    const char *text = run_ok(DEADLINE, "$CLI report %s " SAMPLE, flags).out;
    expect_width(text, 100);
    expect_no_line(text, " $");
    return text;
}

Test(cli_views, the_default_says_who_waits_and_who_is_to_blame)
{
    const char *text = report("");
    expect_line(text, "^63.1k acquisitions, 137 contended \\(0.2%\\). 1.00s lost");
    expect_line(
        text, "WHERE\n~600ms +60% +~100 +~9000 .* shop::Cart::add +cart.cc:31\n +350ms +35% +35 ");
    expect_line(text, "\\(under shop::checkout\\) +libprice.so.1\\+0x2a10$");
    expect_line(text, "BLAME.*\n +590ms +59% +700ms .* 21.0ms +shop::restock +stock.cc:77$");
    expect_line(text,
                "590ms +59% +shop::Cart::add \\(cart.cc:31\\) +shop::restock \\(stock.cc:77\\)$");
    expect_line(text,
                "^Waiting now\n.*\n4.00ms +4243 +worker-1 +shop::Cart::add .* shop::restock ");
    expect_line(text, "^~ Shared out");
}

Test(cli_views, condvars_are_kept_out_of_the_ranking)
{
    const char *text = report("");
    expect_line(
        text,
        "^Condvars.*\n.*\n1.50s +40 +2 .* shop::next_order .*\n.* 45 +1 +8 +shop::post_order");
    expect_no_line(text, "%.*next_order");
}

Test(cli_views, by_lock_holder_thread_and_module)
{
    const char *text = report("--by lock");
    expect_line(text, "600ms +60% +100 +~9100 +20.0ms +1 +mutex +shop::stock_lock");
    expect_line(text, "blame: +98% at shop::restock");
    expect_line(text, "350ms +35% +35 +~4000 +11.0ms +8 +mutex +made in pool_open +pool.c:4$");
    expect_line(text, "ladder: biased 38%, grants 3, revocations 2, parks 35$");
    expect_line(text, "rwlock +used at +libprice");
    expect_line(text, "1.50s +40 +2 .* shop::orders\\+0x28");
    expect_line(report("--by holder"), "WHERE\n +590ms .* shop::restock");
    expect_line(report("--by thread"), "TID\n700ms +70% +77 +33.0k .* worker-1 +4242/4243$");
    expect_line(report("--by module"),
                "950ms +95% +135 +13.1k .* shop .*\n50.0ms .* libprice.so.1");
}

Test(cli_views, sort_top_and_filter)
{
    expect_line(report("--sort acquired --top 1"), "first 1 of 5\\)\n.*\n.* 50.0k .*libprice.*\n$");
    expect_line(report("--sort revocations"), "^REVOCATIONS .*\n +2 +350ms");
    const char *text = report("--filter 'POOL_|nothing'");
    expect_line(text, "pool_lock");
    expect_no_line(text, "cart.cc");
    expect_line(report("--filter 'so.1+0x2a10'"), "50.0ms");
    expect_line(report("--filter '(('"), "^No site matches");
    expect_no_line(report("--by lock --filter stock"), "pool_open");
}

Test(cli_views, stacks_and_histograms)
{
    expect_line(report("--stacks"), "86% of wait:\n +pool_lock \\(pool.c:9\\)\n +shop::checkout "
                                    ".*\n +shop::serve .*\n +14% of wait");
    const char *text = report("--histogram");
    expect_line(text, "waits: p50 5.71ms, p99 6.29ms, max 20.0ms");
    expect_line(text, "1.02us to 2.05us +10 .*\n +2.05us to 4.19ms +0\n +4.19ms to 8.39ms +89 ");
    expect_line(text, "holds, estimated: p50 6.82ms, p99 7.34ms, max 21.0ms");
}

Test(cli_views, wrappers_can_be_added_and_turned_off)
{
    static const char *const spellings[] = {"pool_lock", "'pool_*'", "pool.c", "'*/shop/pool.c'"};
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        json_t *added = parse_report(
            run_ok(DEADLINE, "$CLI report -w %s -o p " SAMPLE " && $CLI report -f json p",
                   spellings[i])
                .out);
        cr_expect_null(report_site(added, "pool_lock"));
        cr_expect_eq(report_figure(added, "shop::checkout", "acquired"), 3000);
        cr_expect_eq(report_figure(added, "shop::serve", "acquired"), 1000);
    }
    json_t *off = parse_report(run_ok(DEADLINE, "$CLI report --no-wrappers -f json p").out);
    cr_expect_eq(report_figure(off, "std::mutex::lock", "acquired"), 9100);
    cr_expect_eq(report_figure(off, "pool_lock", "acquired"), 4000);
    expect_no_line(report("--no-wrappers"), "~");
}

Test(cli_views, narrow_terminals_and_long_names)
{
    expect_width(run_ok(DEADLINE, "COLUMNS=72 $CLI report --stacks --histogram " SAMPLE).out, 72);
    const char *text =
        run_ok(DEADLINE, "sed \"s/shop::/$(printf 'very_long_namespace::%%.0s' {1..20})/g\" " SAMPLE
                         " | LC_ALL=C $CLI report --stacks -")
            .out;
    expect_width(text, 100);
    expect_line(text, "\\.\\..*::restock +stock.cc:77$");
}

Test(cli_views, blame_from_an_unlock_goes_to_the_line_that_locked)
{
    json_t *profile = parse_report(
        run_ok(DEADLINE,
               "$CLI report -w take -f json \"$SOURCE/tests/samples/profile-unlock-stack.json\"")
            .out);
    cr_expect_eq(json_array_size(json_object_get(profile, "sites")), 3);
    json_t *first = json_array_get(json_object_get(profile, "sites"), 0);
    cr_expect_eq(json_integer_value(json_object_get(first, "line")), 20);
    cr_expect_eq(json_integer_value(json_object_get(first, "blame_ns")), 500);
    cr_expect_eq(json_integer_value(json_object_get(first, "acquired")), 2);
}
