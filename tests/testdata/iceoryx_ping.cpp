// 56 bytes to a second process and back through iceoryx, polling.
// Prints the median of batches of 100 round trips, in nanoseconds, as 'bench shm' does.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <vector>

#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include "iceoryx_hoofs/log/logmanager.hpp"
#include "iceoryx_posh/popo/untyped_publisher.hpp"
#include "iceoryx_posh/popo/untyped_subscriber.hpp"
#include "iceoryx_posh/runtime/posh_runtime.hpp"

int main() {
    constexpr int batch = 100, batches = 2000;
    using Payload = std::array<char, 56>;
    using Clock = std::chrono::steady_clock;

    const bool starts = fork() != 0;
    alarm(30); // neither spins on after the other has failed
    iox::log::LogManager::GetLogManager().SetDefaultLogLevel(iox::log::LogLevel::kError, iox::log::LogLevelOutput::kHideLogLevel);
    iox::runtime::PoshRuntime::initRuntime(starts ? iox::RuntimeName_t("ping") : iox::RuntimeName_t("pong"));
    const iox::capro::ServiceDescription there{"bench", "shm", "there"}, back{"bench", "shm", "back"};
    iox::popo::UntypedPublisher out(starts ? there : back);
    iox::popo::UntypedSubscriber in(starts ? back : there);
    while (!out.hasSubscribers() || in.getSubscriptionState() != iox::SubscribeState::SUBSCRIBED) usleep(1000);

    Payload payload{};
    auto send = [&] {
        void *chunk = out.loan(sizeof payload).value();
        *static_cast<Payload *>(chunk) = payload;
        out.publish(chunk);
    };
    std::vector<double> times;
    for (int b = 0; b < batches; b++) {
        const auto start = Clock::now();
        for (int i = 0; i < batch; i++) {
            if (starts) send();
            for (int polls = 1; !in.hasData(); polls++)
                if (polls % 4096 == 0) sched_yield(); // only where the two share a core
            const void *chunk = in.take().value();
            payload = *static_cast<const Payload *>(chunk);
            in.release(chunk);
            if (!starts) send();
        }
        times.push_back(std::chrono::duration<double, std::nano>(Clock::now() - start).count() / batch);
    }
    if (starts) {
        std::sort(times.begin(), times.end());
        std::printf("%f\n", times[batches / 2]);
        wait(nullptr);
    }
}
