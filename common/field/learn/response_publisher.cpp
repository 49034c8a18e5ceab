#include "field/learn/response_publisher.hpp"

#include <spdlog/spdlog.h>

#include "dsp/swapping_convolver.hpp"
#include "field/learn/response_codec.hpp"

namespace roomwire {
namespace {

/// Responses are coded this much more finely than they fit, within these bounds.
constexpr double kCodingMarginDb = 9;
constexpr double kCoarsestDb = 20;
constexpr double kFinestDb = 42;
/// They are coded more coarsely if they would travel for longer than this. The residual makes up
/// for that in learned responses, but not in the bank's, which the encoder uses as they are.
constexpr double kUpdateSeconds = 6;
constexpr double kBankSeconds = 16;
constexpr double kCoarsestBankDb = 27;
/// Enough to play with, and a tenth of the size.
constexpr double kPreviewDb = 10;

/// From the notice of a switch to its sample: enough to cross the link, and to prepare the filters.
constexpr double kNoticeSeconds = 0.4;
/// A decoder that cannot get the responses must not hold the others back for ever.
constexpr double kLongestDeliverySeconds = 40;
/// What a trial and the coding take, for each sample of the responses.
constexpr double kCodingSeconds = 0.5e-6;

struct Fineness {
  double least_db;
  double most_db;
};

std::string encode_within(const FilterMatrix& responses, double sample_rate, Fineness fineness,
                          double bytes) {
  constexpr double kDbForTenfold = 40;
  std::string coded = encode_responses(responses, sample_rate, fineness.most_db);
  const double over = static_cast<double>(coded.size()) / bytes;
  if (over < 1.1 || fineness.most_db <= fineness.least_db) return coded;
  return encode_responses(
      responses, sample_rate,
      std::max(fineness.least_db, fineness.most_db - kDbForTenfold * std::log10(over)));
}

/// Each is `taps` long, with silence in place of its lead-in.
FilterMatrix fitted_to(const RoomShape& shape, const FilterMatrix& responses) {
  FilterMatrix fitted;
  for (const Signal& response : responses) {
    silence(fitted.emplace_back(resized(response, shape.taps)).slice(0, shape.lead_in));
  }
  return fitted;
}

}  // namespace

ResponsePublisher::ResponsePublisher(Extractor& extractor, SharedModel bank, LearnedStore store)
    : extractor_(extractor),
      shape_(extractor.shape()),
      bank_(std::move(bank)),
      store_(std::move(store)),
      in_use_(bank_) {
  restore();
}

void ResponsePublisher::restore() {
  restored_ = store_.load();
  if (!restored_) return;
  in_use_ = std::make_shared<RoomModel>(
      FilterFollower(shape_).design(fitted_to(shape_, restored_->responses), restored_->fit_db));
  version_ = last_number_ = 1;
  extractor_.stage(*in_use_, SwappingConvolver::kAtOnce);
  spdlog::info("starting with the responses that were learned before");
}

std::optional<ResponsePublisher::Version> ResponsePublisher::code(const SharedModel& model,
                                                                  double fit_db) const {
  const FilterMatrix responses = without_lead_in(model->responses, shape_.lead_in);
  const double rate = shape_.sample_rate;
  const double most_bytes = link_.response_rate();
  const std::string coded =
      model == bank_
          ? encode_within(responses, rate, {kCoarsestBankDb, kFinestDb}, kBankSeconds * most_bytes)
          : encode_within(
                responses, rate,
                {kCoarsestDb, std::clamp(fit_db + kCodingMarginDb, kCoarsestDb, kFinestDb)},
                kUpdateSeconds * most_bytes);
  Version version{.model = model,
                  .coded = {coded, shape_.lead_in, fit_db},
                  .preview = encode_responses(responses, shape_.sample_rate, kPreviewDb)};
  if (model == bank_) return version;

  const auto decoded = decode_responses(
      version.coded.coded,
      response_limits(shape_.microphones, shape_.taps - shape_.lead_in, extractor_.source_gains()));
  if (!decoded) return std::nullopt;
  version.number = last_number_ + 1;
  version.model =
      std::make_shared<RoomModel>(with_lead_in(*decoded, shape_.lead_in), model->filters);
  return version;
}

bool ResponsePublisher::offer(const SharedModel& model, double fit_db, std::int64_t now) {
  next_ = code(model, fit_db);
  if (!next_) return false;
  last_number_ = std::max(last_number_, next_->number);
  const auto samples = static_cast<double>(shape_.sources() * shape_.microphones * shape_.taps);
  next_->ready = now + static_cast<std::int64_t>(shape_.frames(kCodingSeconds * samples));
  return true;
}

void ResponsePublisher::poll(std::int64_t now) {
  if (!std::exchange(announced_, true)) {
    if (auto first = code(in_use_, restored_ ? restored_->fit_db : 0)) {
      const bool as_stored = restored_ && restored_->lead_in == shape_.lead_in &&
                             restored_->coded.size() <= kMostCodedBytes;
      link_.publish(version_, first->preview, (as_stored ? *restored_ : first->coded).coded);
    }
    if (restored_) link_.switch_to(version_, -static_cast<std::int64_t>(shape_.delay));
    restored_.reset();
  }
  if (!next_ || now < next_->ready) return;
  if (!std::exchange(next_->published, true)) {
    link_.publish(next_->number, next_->preview, next_->coded.coded);
    spdlog::debug("sending version {} of the responses, {} kB", next_->number,
                  next_->coded.coded.size() / 1000);
  }
  const bool overdue =
      now - next_->ready > static_cast<std::int64_t>(shape_.frames(kLongestDeliverySeconds));
  if ((overdue || link_.delivered(next_->number)) && extractor_.can_stage()) switch_over(now);
}

void ResponsePublisher::switch_over(std::int64_t now) {
  const std::int64_t at = now + static_cast<std::int64_t>(shape_.frames(kNoticeSeconds));
  link_.switch_to(next_->number, at);
  extractor_.stage(*next_->model, at);
  in_use_ = next_->model;
  version_ = next_->number;
  spdlog::debug("version {} plays from {:.2f} s", version_, at / shape_.sample_rate);
  saving_.now([store = store_, learned = next_->coded, banked = version_ == 0] {
    banked ? store.forget() : store.save(learned);
  });
  next_.reset();
}

}  // namespace roomwire
