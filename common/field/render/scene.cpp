#include "field/render/scene.hpp"

#include "field/render/blending.hpp"

namespace roomwire {

Signal response_at(const Bank& bank, Vec3 place, bool blend) {
  const Bank::Shape& shape = bank.shape();
  return response_of(bank, standing_blend(PositionIndex(shape.positions), shape, place, blend));
}

Signal response_of(const Bank& bank, const Blend& parts) {
  const Bank::Shape& shape = bank.shape();
  if (parts.count == 1) return bank.response(parts.begin()->position);

  std::array<Signal, Blend::kMostParts> responses;
  std::array<DirectSounds, Blend::kMostParts> direct_sounds;
  std::vector<Neighbour> neighbours;
  for (const auto& [position, weight] : parts) {
    const std::size_t part = neighbours.size();
    responses[part] = bank.response(position);
    direct_sounds[part] = direct_sounds_of(responses[part], shape.sample_rate);
    neighbours.push_back(
        {responses[part], &direct_sounds[part], shape.positions[position], weight});
  }
  Signal blended(shape.channels, shape.taps);
  blend_responses(neighbours, shape.sample_rate, blended);
  return blended;
}

FilterMatrix Scene::responses() const {
  FilterMatrix matrix(sources.size());
  parallel_for(sources.size(), [&](std::size_t source) {
    matrix[source] =
        sources[source].close
            ? Signal(bank->shape().channels, std::max<std::size_t>(1, bank->shape().taps))
            : response_at(*bank, sources[source].position, motion.blend);
  });
  return matrix;
}

}  // namespace roomwire
