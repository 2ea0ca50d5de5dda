#include <random>
#include <set>

#include "shell/request.hpp"
#include "tests/shell/harness.hpp"

namespace kq::shell {
namespace {

class Marks : public ShellTest {
protected:
    /// The stages of the last run that had an objection, however they were grouped.
    std::string marked() {
        std::set<std::string> names;
        for (const std::string& pipeline : pipelines()) {
            for (size_t end = pipeline.find('!'); end != std::string::npos; end = pipeline.find('!', end + 1)) {
                const size_t begin = pipeline.rfind('|', end) + 1;
                names.insert(pipeline.substr(begin, end - begin));
            }
        }
        std::string list;
        for (const std::string& name : names) list += (list.empty() ? "" : " ") + name;
        return list;
    }

    std::string marked(const std::string& script) {
        run(script);
        return marked();
    }
};

TEST_F(Marks, CoverTheWholeNextStatement) {
    EXPECT_EQ(marked("wc big\n# kq: serial\n\n# why\ncat big |\n sort |\n uniq\ntac big"), "cat sort uniq");
    EXPECT_EQ(marked("#kq:serial\nfor i in 1; do\n sort big\n wc big\ndone\ntac big"), "sort wc");
    EXPECT_EQ(marked("if :; then\n  # kq: serial (it logs)\n  sort big\n  wc big\nfi"), "sort");
    EXPECT_EQ(marked("# kq: serial\nsort <<E\n1\nE\nwc big"), "sort");
}

TEST_F(Marks, CountAtTheEndOfALine) {
    EXPECT_EQ(marked("wc big\nsort big # kq: serial\ntac big"), "sort");
    EXPECT_EQ(marked("cat big |\n sort | # kq: serial\n uniq\ntac big"), "cat sort uniq");
    EXPECT_EQ(marked("cat big |\n sort |\n uniq # kq: serial\ntac big"), "cat sort uniq");
}

TEST_F(Marks, MustBeComments) {
    EXPECT_EQ(marked("echo '# kq: serial'\nsort big\ncat <<E\n# kq: serial\nE\n# kq: serialize\nwc big"), "");
}

TEST_F(Marks, ReachIntoSubstitutions) {
    EXPECT_EQ(marked("# kq: serial\nx=$(\n sort big\n wc big\n)\ntac big"), "sort wc");
    EXPECT_EQ(marked("# kq: serial\nx=$(for i in 1; do if :; then wc big; fi; done)\ntac big"), "wc");
    EXPECT_EQ(marked("x=$(\n : \n # kq: serial\n wc big\n)\ntac big"), "wc");
}

TEST_F(Marks, ReachWhatAMarkedStatementCalls) {
    write("inner", "#!/bin/bash\ntac big");
    EXPECT_EQ(marked("f() {\n $1 big\n}\n# kq: serial\nf sort\nf wc\n./inner # kq: serial\n:"), "sort tac");
}

TEST_F(Marks, AreFoundInSourcedFilesFromAnyDirectory) {
    write("lib", "f() {\n # kq: serial\n sort $1\n wc $1\n}\n");
    EXPECT_EQ(marked("mkdir a b; mv lib a; cd a; . ./lib; cd ../b\nf ../big\ntac ../big # kq: serial"), "sort tac");
}

TEST_F(Marks, AreFoundInTheTextOfDashC) {
    run_arguments({"-c", "f() {\n tac big # kq: serial\n}\nwc big; f\n# kq: serial\nsort big", "big"});
    EXPECT_EQ(marked(), "sort tac");
}

TEST_F(Marks, SurviveLatin1) {
    EXPECT_EQ(marked("# caf\xe9\n# kq: serial\nsort big\nwc big"), "sort");
}

TEST_F(Marks, CoverTheRestOfTheFileWithoutAnOutline) {
    const std::string script = "tac big\n# kq: serial\nsort big\nwc big\n";
    EXPECT_EQ(marked(script + "if then"), "sort wc");
    write("old", "#!/bin/sh\necho 'flag provided but not defined: -to-json' >&2; exit 2");
    for (const char* shfmt : {"./missing", "./old", "echo"}) {
        options.shfmt = shfmt;
        EXPECT_EQ(marked(script), "sort wc") << shfmt;
    }
}

TEST_F(ShellTest, EncodingHintNamesTheCause) {
    const auto hint = [](const std::string& content) {
        write("s", content);
        return encoding_hint("s").value_or("none");
    };
    EXPECT_NE(hint("ls\r\n").find("CRLF"), std::string::npos);
    EXPECT_NE(hint("\xef\xbb\xbfls\n").find("byte-order mark"), std::string::npos);
    EXPECT_NE(hint("\xff\xfel").find("UTF-16"), std::string::npos);
    EXPECT_NE(hint({"l\0s\0", 4}).find("UTF-16"), std::string::npos);
    EXPECT_EQ(hint("echo caf\xe9\n"), "none");
    EXPECT_EQ(hint(""), "none");
    EXPECT_EQ(encoding_hint("missing"), std::nullopt);
}

TEST(Request, DamagedRecordsAreRefusedOrStayWithinTheirBytes) {
    const std::string valid = "p0,7:/bin/wca0,2:wca0,0:v0,3:A=1s12,4:a.shf3,4:a.shu0,0:";
    ASSERT_EQ(parse_request(valid).value_or(Request()).command.argv, (std::vector<std::string>{"wc", ""}));
    EXPECT_FALSE(parse_request("a0,9:wc"));
    EXPECT_FALSE(parse_request("a0,2:wc?0,0:"));
    std::mt19937 random(1);
    for (int round = 0; round < 20'000; ++round) {
        std::string damaged = valid.substr(0, 1 + random() % valid.size());
        damaged[random() % damaged.size()] = "0129,:-ap\xff"[random() % 10];
        const Request request = parse_request(damaged).value_or(Request());
        for (const std::string& word : request.command.argv) {
            ASSERT_NE(damaged.find(word), std::string::npos);
        }
    }
}

}  // namespace
}  // namespace kq::shell
