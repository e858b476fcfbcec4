package setup

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"
)

type completionCmd struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of ${enum}."`
}

func (completionCmd) Help() string { return "Example:\n\n\tsource <(tidelock completion bash)" }

// words returns what may follow a command: its subcommands, and its flags with theirs.
func words(command *kong.Node) (subcommands, flags []string) {
	for _, f := range command.Flags {
		if !f.Hidden {
			flags = append(flags, "--"+f.Name)
		}
	}
	for _, child := range command.Children {
		if !child.Hidden {
			_, theirs := words(child)
			subcommands, flags = append(subcommands, child.Name), append(flags, theirs...)
		}
	}
	return subcommands, flags
}

func (c *completionCmd) Run(k *kong.Context) error {
	var cases strings.Builder
	commands, _ := words(k.Model.Node)
	for _, command := range k.Model.Children {
		subcommands, flags := words(command)
		all := strings.Join(append(append(subcommands, flags...), "--help"), " ")
		if c.Shell == "fish" {
			fmt.Fprintf(&cases, "complete -c tidelock -n '__fish_seen_subcommand_from %s' -a '%s'\n", command.Name, all)
		} else {
			fmt.Fprintf(&cases, "    %s) offer='%s'; [[ $word == -* ]] || offer='%s' ;;\n", command.Name, all, strings.Join(subcommands, " "))
		}
	}
	_, err := fmt.Printf(map[string]string{
		"fish": "complete -c tidelock -f -n __fish_use_subcommand -a '%s'\n%s",
		"bash": "_tidelock() {\n  local word=${COMP_WORDS[COMP_CWORD]} offer='%s'\n  ((COMP_CWORD > 1)) && case ${COMP_WORDS[1]} in\n%s  esac\n" +
			"  COMPREPLY=($(compgen -W \"$offer\" -- \"$word\"))\n}\ncomplete -o default -F _tidelock tidelock\n",
		"zsh": "#compdef tidelock\nlocal word=$words[CURRENT] offer='%s'\n((CURRENT > 2)) && case $words[2] in\n%sesac\ncompadd -- ${=offer} || _files\n",
	}[c.Shell], strings.Join(commands, " "), cases.String())
	return err
}
