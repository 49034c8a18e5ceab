#pragma once

#include "room-tool/plot/plot.hpp"
#include "room-tool/report/survey.hpp"

namespace roomwire {

Plot room_plan(const Survey& survey);
Plot decay_plot(const Survey& survey);
/// Field SNR against the budget, beside plain Opus.
Plot rate_plot(const Survey& survey);
/// One figure of the sweep against the look-ahead, with the settings' own marked.
Plot lookahead_plot(const Survey& survey, double Accuracy::* figure, const std::string& label);

}  // namespace roomwire
