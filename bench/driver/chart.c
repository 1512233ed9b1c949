/* A bar chart in SVG: a group of bars for each headline case, or for every case if none is one. */
#include "bench/driver/report.h"
#include "bench/driver/support.h"

#include <math.h>

enum {
    WIDTH = 860,
    MARGIN = 20,
    PLOT_LEFT = 340,
    PLOT_WIDTH = 470,
    PLOT_TOP = 104,
    LEGEND_TOP = 64,
    LEGEND_STEP = 150,
    FOOTER_HEIGHT = 40,
    LEAD_BAR = 13, /* the first subject's bar is the thick one */
    OTHER_BAR = 5,
    BAR_GAP = 1,
    GROUP_GAP = 11,
    LONGEST_AXIS = 8, /* a longer bar is cut, or it would squash the rest; its label stays true */
};

static const char *const colours[] = {"#0b62d6", "#b4bac2", "#e0a030", "#4fa58b", "#b072c4"};

struct chart {
    FILE *out;
    const struct results *results;
    size_t subjects[COUNT_OF(colours)];
    size_t subject_count;
    size_t case_count;
    int axis_end;
    int group_height;
};

static void put_text(FILE *out, double x, double y, const char *attributes, const char *content)
{
    fprintf(out, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
    for (; *content; content++) {
        if (*content == '<' || *content == '>' || *content == '&')
            fprintf(out, "&#%d;", *content);
        else
            fputc(*content, out);
    }
    fputs("</text>\n", out);
}

static void put_box(FILE *out, double x, double y, double width, double height, const char *colour)
{
    fprintf(out, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y, width,
            height, colour);
}

static double x_of(const struct chart *chart, double ratio)
{
    return PLOT_LEFT + fmin(ratio, chart->axis_end) * PLOT_WIDTH / chart->axis_end;
}

static void put_lead_figures(const struct chart *chart, int top, struct spread ratio)
{
    double low = x_of(chart, ratio.low), high = x_of(chart, ratio.high);
    put_box(chart->out, low, top + LEAD_BAR / 2.0 - 0.5, high - low, 1, "#1f2328");
    put_text(chart->out, fmax(high, x_of(chart, 1)) + 6, top + LEAD_BAR - 2,
             text("font-weight='bold' fill='%s'", colours[0]), text("%.2f×", ratio.median));
}

static void put_group(const struct chart *chart, size_t row, const char *title,
                      const struct spread *ratios)
{
    int top = PLOT_TOP + (int)row * chart->group_height + GROUP_GAP / 2;
    put_text(chart->out, PLOT_LEFT - 10, top + (chart->group_height - GROUP_GAP) / 2.0 + 4,
             row < chart->case_count ? "text-anchor='end'" : "text-anchor='end' font-weight='bold'",
             title);
    for (size_t i = 0; i < chart->subject_count; i++) {
        int height = i == 0 ? LEAD_BAR : OTHER_BAR;
        if (!isnan(ratios[i].median)) {
            put_box(chart->out, PLOT_LEFT, top, x_of(chart, ratios[i].median) - PLOT_LEFT, height,
                    colours[i]);
            if (i == 0)
                put_lead_figures(chart, top, ratios[i]);
        }
        top += height + BAR_GAP;
    }
}

static void put_groups(const struct chart *chart)
{
    const struct case_list *cases = &chart->results->plan->cases;
    struct spread ratios[COUNT_OF(colours)];
    for (size_t row = 0; row < chart->case_count; row++) {
        for (size_t i = 0; i < chart->subject_count; i++)
            ratios[i] = result_of(chart->results, row, chart->subjects[i])->ratio;
        put_group(chart, row, cases->items[row].title, ratios);
    }
    if (cases->headline_count == 0)
        return;
    for (size_t i = 0; i < chart->subject_count; i++) {
        double mean = headline_mean(chart->results, chart->subjects[i]);
        ratios[i] = (struct spread){mean, mean, mean};
    }
    put_group(chart, chart->case_count, "geometric mean", ratios);
}

static void put_legend_and_axis(const struct chart *chart, int plot_height)
{
    for (size_t i = 0; i < chart->subject_count; i++) {
        int left = MARGIN + (int)i * LEGEND_STEP;
        put_box(chart->out, left, LEGEND_TOP - 10, 11, 11, colours[i]);
        put_text(chart->out, left + 16, LEGEND_TOP, "",
                 chart->results->plan->subjects.items[chart->subjects[i]].legend);
    }
    for (int tick = 0; tick <= chart->axis_end; tick++) {
        put_box(chart->out, x_of(chart, tick) - 0.5, PLOT_TOP, 1, plot_height, "#e3e6ea");
        put_text(chart->out, x_of(chart, tick), PLOT_TOP - 8, "text-anchor='middle' fill='#59636e'",
                 tick == 1 ? "glibc" : text("%d×", tick));
    }
}

static struct chart lay_out(FILE *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    struct chart chart = {.out = out, .results = results};
    chart.case_count = plan->cases.headline_count ? plan->cases.headline_count : plan->cases.count;
    for (size_t i = 0; i < plan->subjects.count && chart.subject_count < COUNT_OF(colours); i++)
        if (plan->subjects.items[i].legend)
            chart.subjects[chart.subject_count++] = i;
    double longest = 2;
    for (size_t row = 0; row < chart.case_count; row++)
        for (size_t i = 0; i < chart.subject_count; i++)
            longest = fmax(longest, result_of(results, row, chart.subjects[i])->ratio.median);
    chart.axis_end = (int)fmin(ceil(longest), LONGEST_AXIS);
    int others = chart.subject_count > 0 ? (int)chart.subject_count - 1 : 0;
    chart.group_height = LEAD_BAR + others * (OTHER_BAR + BAR_GAP) + GROUP_GAP;
    return chart;
}

void write_chart(FILE *out, const struct results *results)
{
    struct chart chart = lay_out(out, results);
    int groups = (int)chart.case_count + (results->plan->cases.headline_count > 0);
    int plot_height = groups * chart.group_height;
    int height = PLOT_TOP + plot_height + FOOTER_HEIGHT;
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='Helvetica, Arial, sans-serif' font-size='13' fill='#1f2328'>\n",
            WIDTH, height, WIDTH, height);
    put_box(out, 0, 0, WIDTH, height, "#ffffff"); /* so that it reads on a dark page too */
    put_text(out, MARGIN, 34, "font-size='18' font-weight='bold'",
             "Speed relative to glibc (longer is faster)");
    put_legend_and_axis(&chart, plot_height);
    put_groups(&chart);
    put_box(out, x_of(&chart, 1) - 0.5, PLOT_TOP, 1, plot_height, "#1f2328");
    put_text(out, MARGIN, height - 14, "font-size='11' fill='#59636e'",
             text("%s. Thin lines span the quartiles.", describe_method(results->plan)));
    fputs("</svg>\n", out);
}
