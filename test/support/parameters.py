"""Reading and setting another node's parameters."""

from support.ros import spin_until


def ask(node, target, question, *arguments, alive=()):
    """Call a method of AsyncParameterClient until it answers, since an answer to a new client may be lost."""
    from rclpy.parameter_client import AsyncParameterClient

    client = AsyncParameterClient(node, target)
    spin_until(node, client.services_are_ready, target, alive=alive)
    asked = [getattr(client, question)(*arguments)]
    timer = node.create_timer(2.0, lambda: asked.append(getattr(client, question)(*arguments)))
    answers = spin_until(node, lambda: [call for call in asked if call.done()], question, alive=alive)
    node.destroy_timer(timer)
    return answers[0].result()


def values_of(node, target, *names, alive=()):
    from rclpy.parameter import parameter_value_to_python

    answer = ask(node, target, "get_parameters", list(names), alive=alive)
    return [parameter_value_to_python(value) for value in answer.values]
