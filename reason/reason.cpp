#include "reason/reason.hpp"

#include "os/sandbox.hpp"

namespace kq {

Reason Reason::of(const os::Outcome& outcome) {
    switch (outcome.stop) {
        case os::Stop::None: return {};
        case os::Stop::Time: return {NoLaw::OutOfTime, outcome.detail};
        case os::Stop::Output: return {NoLaw::TooMuchOutput, outcome.detail};
        case os::Stop::Processes: return {NoLaw::TooManyProcesses, outcome.detail};
        case os::Stop::Cancelled: return NoLaw::Cancelled;
        case os::Stop::NotStarted: return {NoLaw::NotStarted, outcome.detail};
        case os::Stop::Effect: break;
    }
    Reason effect{outcome.file.empty() ? NoLaw::Effect : NoLaw::EffectOnFile, outcome.detail};
    effect.data = outcome.file;
    return effect;
}

Reason Reason::without_data() const {
    Reason bare = *this;
    bare.data.clear();
    return bare;
}

}  // namespace kq
